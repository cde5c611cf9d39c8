"""The default posterior and allocator of each guarantee.

They are ordinary plug-ins: the engine does not import them, and tells them what it tells any other.
"""
