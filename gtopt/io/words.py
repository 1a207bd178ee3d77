"""The words by which headers, totals and missing values are known."""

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
PAIR_HEADING = re.compile(rf"{_whole(f'{_IDS}|{_THINGS}|{_OTHERS}').pattern}|.*[ _.-](?:id|name)", re.I)
WEIGHT_HEADING = _whole(
    "weight|weights|held|count|counts|n|value|freq|frequency|rating|score|quantity|qty|amount|abundance|"
    "visits|present|presence|strength|cover|w"
)
TOTAL = re.compile(
    r"(?:(?:grand|row|col|column)[ _.-]?)?"
    r"(?:totals?|totale?|totaal|sums?|summe|somme|suma|gesamt|итого|всего|合计|合計|总计|σ)(?![a-z]).*",
    re.I | re.S,
)
SUMMARY = re.compile(r"(?:mean|average|avg|percent(?:age)?|richness|freq(?:uency)?|count|all)", re.I)
