"""m(X), the leverage constants, the theorems' bounds and the counterexample."""

from l1l2lab.features.guarantees.worst_case import searched_alone
from l1l2lab.report.sentences.curves import no_theorems
from l1l2lab.ui import show
from l1l2lab.ui.page import page
from l1l2lab.ui.panels.asking import asking_panel
from l1l2lab.ui.panels.groups import group_choice
from l1l2lab.ui.panels.sigma import data_line, sigma_bar
from l1l2lab.ui.panels.theorems import certificate_panel, theorems_panel

with page("Theorems", "When does the fit stay bounded?") as session:
    group_choice(session)
    analysis = searched_alone(session.fits(), session.level())
    if session.spec.is_unclear:
        asking_panel(session)
    elif not analysis.model.has_theorems:
        show.notice("headline", no_theorems(analysis))
    else:
        certificate_panel(session, analysis)
        theorems_panel(session, analysis)
        data_line(session)
        sigma_bar(session, analysis)
