"""Public contact traces, which are fetched from their publisher, SocioPatterns, and verified by checksum.

They are not part of gtopt. Cite their authors if you use them, and see sociopatterns.org for their terms.
"""

import sys
from pathlib import Path
from typing import NamedTuple

ADDRESS = "https://sociopatterns.org/assets/data/"


class Trace(NamedTuple):
    """A published file."""

    file: str
    sha256: str
    credit: str


TRACES = {
    "hospital": Trace(
        "hospital_lyon_contacts.dat.gz",
        "12124ddc438300bcaea0022d4937e0e566679e1fd8f11f16a62214fbebc2b012",
        "Vanhems et al., PLoS ONE, 2013",
    ),
    "workplace": Trace(
        "workplace_InVS_tij.dat.zip",
        "bf818f7e819864e134c90ed82f2cda6ca9d9548d43fe4d05002ac068c91258c0",
        "Génois et al., Network Science, 2015",
    ),
    "conference": Trace(
        "ht2009_contact_list.dat.gz",
        "43014e65bb8f6aa7d75d36a8ab61279b617bee88197e04a330c4386305ae1738",
        "Isella et al., Journal of Theoretical Biology, 2011",
    ),
    "baboons": Trace(
        "baboons_proximity_data.txt.gz",
        "65fc7883adc97f8f79ab085bd07f41de0a5bc701c18494b11b47472a6454855a",
        "Gelardi et al., Proceedings of the Royal Society A, 2020",
    ),
    "school": Trace(
        "HighSchool2013_proximity_net.csv.gz",
        "ecf4a90312c8d72057f72e936c366b470e63876da7db846300044795f045e2ea",
        "Mastrandrea et al., PLoS ONE, 2015",
    ),
}


def fetch(trace: Trace, folder: Path, address: str = ADDRESS) -> Path:
    """Return the path of a trace in a folder, and download it if it is not there.

    A file that is there is never replaced. If anything fails, the script exits and says what to do.
    """
    path = folder / trace.file
    advice = f"download {address}{trace.file} ({trace.credit}), and give its folder as --traces"
    try:
        import pooch
    except ImportError:
        sys.exit("reading the public traces needs pooch; run pip install -e '.[benchmarks]'")
    if path.exists():
        if pooch.file_hash(str(path)) != trace.sha256:
            sys.exit(f"{path} differs from the published file; {advice}")
        return path
    try:
        return Path(pooch.retrieve(address + trace.file, trace.sha256, trace.file, folder))
    except (OSError, ValueError) as error:
        sys.exit(f"{path} is missing, and could not be fetched ({error}); {advice}")
