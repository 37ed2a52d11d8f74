"""The three fits, their residuals, intervals and downloads."""

from l1l2lab.ui import fit_panels
from l1l2lab.ui.page import page, section
from l1l2lab.ui.sigma import data_line, sigma_bar
from l1l2lab.ui.state import Visitor


def results(guest: Visitor) -> None:
    analysis = guest.analysis()
    data_line(analysis)
    sigma_bar(guest, analysis)
    fit_panels.headline_panel(analysis)
    fit_panels.detail_tabs(guest, analysis)


with page("Fit", "Three fits, side by side"):
    section(results)
