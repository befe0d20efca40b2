"""The readers, which turn each format into sheets of cells. The builder checks those cells.

In the folder of each tool, reader.py converts a network, fields.py lists what the format can hold,
and unused_input.py lists or refuses whatever the reader leaves out.
"""
