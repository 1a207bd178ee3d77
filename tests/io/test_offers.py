"""Every offer of every refusal in these tests is run, and must give what it said it would."""

from pathlib import Path

import pytest

from tests.io import dresses
from tests.io.test_evidence import DOUBTED, NO_INSTANCES
from tests.io.test_reading import BAD_FILES, DOUBTS
from tests.support import taken_offers

REFUSED = [*DOUBTED.values(), *(case[0] for case in (*DOUBTS, *NO_INSTANCES, *BAD_FILES))]


def refusal(command, data, *flags):
    Path("data").write_bytes(data if isinstance(data, bytes) else data.encode())
    return command("info", "data", *flags)


@pytest.mark.parametrize("flags", [(), ("--transpose",)])
def test_every_offer_gives_the_counts_that_were_offered(command, flags):
    offers = sum(len(taken_offers(command, "data", refusal(command, data, *flags).err)) for data in REFUSED)
    assert offers > 40


def test_so_does_every_offer_for_a_damaged_file(command):
    refusals = (refusal(command, dresses.mutated(seed)).err for seed in range(150))
    assert sum(len(taken_offers(command, "data", text)) for text in refusals) > 20


def test_prose_gets_no_offer_and_no_advice_of_a_flag(command):
    assert "--" not in refusal(command, "These are my notes.\nThe table is in the other file.\n").err
