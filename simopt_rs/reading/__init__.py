"""Reading replications that were made elsewhere.

`sources.read` takes the data through these stages:

1. `formats` turns a file or a frame into a `Table` of raw cells.
2. `tools` adds what a known tool's format says about the columns.
3. `roles` decides what each column may be, from the user's flags, the tool and its `headings`.
4. `candidates` proposes readings of the table.
5. `validation` holds each against the test of what an experiment looks like, and
   `interpretation` takes the one that passes, or refuses.
6. `layouts` gets the `Runs` out of the table under that reading.
7. `combine` lines up the runs of all tables.
"""
