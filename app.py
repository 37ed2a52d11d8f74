"""The home page: a playground of points to drag."""

from l1l2lab.ui.classroom.playground import board_panel, lesson_panel
from l1l2lab.ui.page import page, section

with page("Playground", "A line that outliers cannot drag away", in_section=True) as guest:
    lesson_panel(guest.board)
    section(board_panel)
