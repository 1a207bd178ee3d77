"""The English words by which headers, totals and missing values are known."""

import re

MISSING = frozenset(["NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "n/a", "<NA>"])

_IDS = (
    "id|ids|node|nodes|name|names|label|labels|row|rows|rowname|rownames|index|key|no|nr|num|number|code|"
    "site|sites|plot|plots|sample|samples|station|releve|quadrat|species|taxon|taxa|otu|user|users|person|"
    "people|peer|peers|host|hosts|client|customer|member|student|subject|patient|respondent|participant|"
    "actor|owner|holder|who|device|machine|server|year|case|record|transaction|tid|basket|order|unnamed"
)
_THINGS = (
    "segment|segments|target|to|item|items|product|piece|pieces|chunk|block|file|object|attribute|"
    "feature|event|holds|has|what|dst|dest|destination|col|column"
)
_OTHERS = (
    "source|from|src|group|tag|category|type|class|value|variable|var|island|location|locality|place|plant|"
    "pollinator|animal|bird|insect|parasite|prey|predator|consumer|resource|visitor|flower|gene|protein|drug|"
    "disease|compound|ingredient|recipe|movie|film|book|title|song|artist|album|author|paper|word|term|"
    "document|doc|country|city|region|company|firm|director|board|club|organization|organisation|team|player|"
    "course|skill|topic|language|package|project|repo|repository|affiliation|card|sticker|employee|shop|store|"
    "woman|women|lower|higher|left|right|head|tail|vertex|v|ego|alter|set|element|entity|page|url|part|game"
)


def _whole(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?:{words})(?:[ _.-]?(?:id|ids|name|label|code|no|nr|number))?", re.I)


LABEL_HEADING = re.compile(rf"{_whole(_IDS).pattern}|(?:.*[ _.-])id|unnamed: 0|#|", re.I)
NODE_HEADING = _whole("node|source|from|user|peer")
SEGMENT_HEADING = _whole(_THINGS)
ID_HEADING = re.compile(r"(?i:.*[ _.-]id|(?:user|item|movie|product|order|node|segment)id)|.*[a-z]I[dD]")
PAIR_HEADING = re.compile(
    rf"(?i:{_whole(f'{_IDS}|{_THINGS}|{_OTHERS}').pattern}|.*[ _.-]name)|{ID_HEADING.pattern}"
)
LIST_HEADING = re.compile(
    rf"(?:.*[ _.-])?(?:(?:{_THINGS}|{_OTHERS}|genre|keyword|id|holding)s|list|set|has|have|holds|held)", re.I
)
BITS_HEADING = re.compile(r"bit|mask|hex|base64|b64|history", re.I)
WEIGHT_HEADING = re.compile(
    r"(?:.*[ _.-])?(?:weights?|held|counts?|value|freq|frequency|rating|score|quantity|qty|amount|abundance|"
    r"visits|present|presence|strength|cover|individuals|reads|plays|clicks|biomass|density|occurrences?|"
    r"detected|observed|copies|interactions)|n|w|n(?:um)?[_.].*",
    re.I,
)
PLACE_HEADING = re.compile(
    r"(?:.*[ _.-])?(?:position|pos|rank|index|idx|slot|order|seq|offset|time|timestamp|ts|date|day|hour|id)",
    re.I,
)
"""A column whose 0 is a place or a time, and no absence."""
MEASURE_HEADING = re.compile(
    r"(?:(?:avg|mean|release|birth)[ _.-]?)?(?:year|date|age|score|rating|price|lat|latitude|lon|long|"
    r"longitude|elevation|altitude|area|depth|height|weight|length|size|ph|temp|temperature|salary|income|"
    r"distance|time|timestamp)(?:[ _.]?\(.*\)|[_.][a-z]{1,3}2?)?",
    re.I,
)
SETTING_WORD = re.compile(
    r"name|title|type|comment|description|version|author|date|format|dimension|seed|universe|n|m|k|"
    r"(?:num(?:ber)?(?:[ _]of)?[ _]?|n_?)?(?:nodes|segments|peers|pieces|items|rows|columns|sets|elements)",
    re.I,
)
END_WORD = re.compile(r"eof|end(?: of \w+)?|done|-1|[-=*/.]+|\(?\d+ rows?\b.*", re.I)
NOTHING_WORD = re.compile(r"\(?(?:none|empty|nothing|nil)\)?|-+", re.I)
_PROSE = (
    "the of and to is are was were this that these with from for not you your it its be by on in or as at if "
    "we have has will import def return class self else elif while then echo export const var function"
)
PROSE_WORDS = frozenset(_PROSE.split())
TOTAL = re.compile(
    r"(?:(?:grand|row|col|column)[ _.-]?)?"
    r"(?:totals?|totale?|totaal|sums?|summe|somme|suma|gesamt|итого|всего|合计|合計|总计|σ)(?![a-z]).*",
    re.I | re.S,
)
SUMMARY = re.compile(r"(?:mean|average|avg|percent(?:age)?|richness|freq(?:uency)?|count|all)", re.I)
