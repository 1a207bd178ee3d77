"""Two protocols, exactly as they were when the folder beside this file was written."""

import gtopt


@gtopt.protocol
def eager(view, rng):
    return view.links


@gtopt.protocol
def patient(view, rng, least=1):
    return [(a, b) for a, b in view.links if len(view.sets[a] ^ view.sets[b]) >= least]
