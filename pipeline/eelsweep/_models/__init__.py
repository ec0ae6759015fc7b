"""From an STL, OBJ or STEP file to a few curved patches for the boundary elements. Start at ``body.py``.

Points are rows here: shape (n, 3). Errors do not name the file; the caller adds that.
"""
