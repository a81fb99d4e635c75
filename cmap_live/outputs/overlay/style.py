"""The overlay's neutral colours, as blue, green, red. People's colours are in outputs/colours.py."""

BACKGROUND = (27, 22, 18)
PANEL = (52, 44, 38)
RULE = (74, 64, 56)
INK = (244, 240, 236)
DIM_INK = (182, 170, 160)
DARK = (16, 14, 12)
GREY = (200, 200, 200)
WARNING = (70, 190, 255)
PROGRESS = (245, 195, 100)
FADED = (120, 114, 108)  # everyone but the highlighted person
FLOOR = (38, 32, 27)
FIELD_EDGE = (104, 90, 76)
ZONE = (232, 228, 222)
OCCUPIED = (190, 250, 170)
ZONE_FLOOR = (92, 80, 70)
OCCUPIED_FLOOR = (84, 112, 62)
