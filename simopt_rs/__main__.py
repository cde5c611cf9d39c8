"""``python -m simopt_rs``."""

from simopt_rs.cli import main

if __name__ == "__main__":
    main()
