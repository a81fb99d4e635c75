"""The overlay's neutral colours, as blue, green, red. People's colours are in outputs/colours.py."""

BACKGROUND = (27, 22, 18)
PANEL = (52, 44, 38)
RULE = (74, 64, 56)
INK = (244, 240, 236)
DIM_INK = (182, 170, 160)
DARK = (16, 14, 12)
GREY = (200, 200, 200)
CHIP_GREY = (88, 88, 88)
WARNING = (70, 190, 255)
PROGRESS = (245, 195, 100)
