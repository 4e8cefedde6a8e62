"""Every beam, the worst first."""

from collections import Counter
from collections.abc import Mapping

import panel as pn

from dashboards.pages.page import WIDGET, Page
from dashboards.pages.site import Site
from dashboards.situation import Glance
from dashboards.wording import STATE_LABELS

FEW_BEAMS = 12  # need no search


class OverviewPage(Page):
    view, of_one_beam = "overview", False

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query)
        self._find = pn.widgets.TextInput(placeholder="Find a beam by its name", **WIDGET)
        if len(site.config.beams) > FEW_BEAMS:
            self.controls["find"] = self._find

    def look(self) -> dict[str, object]:
        glances = sorted((Glance.at(self.store, b) for b in self.site.config.beams), key=lambda g: g.urgency)
        states = Counter("no-data" if glance.outdated else glance.status.state for glance in glances)
        wanted = (self._find.value_input or "").strip().casefold()
        return {
            "glances": [glance for glance in glances if wanted in glance.config.name.casefold()],
            "total": len(glances),
            "alarms": sum(glance.status.alarm is not None for glance in glances),
            "tally": [(state, states[state]) for state in STATE_LABELS if states[state]],
            "searchable": "find" in self.controls,
        }
