"""The sizes of grains and the widths of pores."""
