"""The words by which the columns of a table of contacts are known."""

import re

from gtopt.base.headings import PAIR_HEADING


def _named(words: str) -> re.Pattern[str]:
    """Match one of the words, alone or between others, as in `contact_start_ms`."""
    return re.compile(rf"(?:.*[ _.-])?(?:{words})(?:[ _.(\[-].*)?", re.I)


NODE_HEADING = re.compile(
    r"(?i:[abijuv]|src|dst|[rt]x|sender|receiver|recipient|partner|friend|caller|callee|"
    r"(?:source|target|src|dst)[ _.-](?!time|date)\w+|"
    rf"[a-z]+[ _.-][12ab]|(?:id|n|p|[a-z]{{3,}})[12](?:[ _.-]?id)?|"
    rf"(?:node|user|person|ego)[ab]?)|{PAIR_HEADING.pattern}"
)
_SIDE = re.compile(r"source|target|src|dst|from|to\b|(?<=[ _.-])[abij]$|(?<!\d)[12](?!\d)", re.I)
TIME = _named(r"t|ts|(?:date|time|unix|epoch)(?:stamp|time|step)?s?|when|rounds?|steps?|slots?|ticks?")
PERIOD = _named(r"(?:sec|second|minute|hour|day|week|month|year|frame|snapshot|period|wave|session)s?")
START = _named(
    r"t?(?:start|begin|onset|first|up)(?:ed|s)?(?:time|date)?|t0|t[ _]?min|since|(?:valid|time|date)[ _]from"
)
END = _named(
    r"t?(?:end|stop|finish|terminus|offset|last|down)(?:ed|s)?(?:time|date)?|t[ _]?max|until|"
    r"(?:valid|time|date)[ _]to"
)
DURATION = _named(r"dur(?:ation)?s?|dt|elapsed|lasted|lifetime|(?:contact|session)[ _]length")
STATE = _named(r"state|status|event|action|op|operation|up|connected|active|link|change|contact")
DESCRIBING = _named(
    r"rssi?|signal|snr|dbm|power|quality|tq|loss|dist(?:ance)?|met(?:er|re)s?|lat(?:itude)?|lon(?:g|gitude)?|"
    r"[xyz]|speed|battery|sentiment|sign|rating|type|kind|class|group|category|label|layer|colou?r|room|floor|"
    r"location|place|age|sex|gender|role|channel|port|protocol|bytes|size|packets|capacity|bandwidth|cost|"
    r"owlt|jitter|id|key|row|index|no|nr|seq|unnamed: 0"
)
UP_WORDS = re.compile(
    r"up|on|start(?:ed)?|begin|open(?:ed)?|connect(?:ed)?|add(?:ed)?|join(?:ed)?|enter|in|link[ _-]?up|found|"
    r"create|true|yes|\+|\+?1(?:\.0)?",
    re.I,
)
DOWN_WORDS = re.compile(
    r"down|off|end(?:ed)?|stop(?:ped)?|closed?|disconnect(?:ed)?|removed?|delete|leave|left|exit|out|lost|"
    r"link[ _-]?down|false|no|-|-1(?:\.0)?|0(?:\.0)?",
    re.I,
)
VAGUE_STATES = re.compile(r"true|false|yes|no|in|out|[-+]?[01](?:\.0)?|[-+]", re.I)
ZONE = re.compile(r"tz|time[ _.-]?zone|zone|(?:utc|gmt|tz)[ _.-]?offset.*", re.I)
TIME_SET = _named(r"time[ _]?(?:set|interval)s?|intervals?|spells?|slices?")
OUTCOME = _named(r"state|status|outcome|result|event|action|op|operation|cmd|command|record")
CHANGING = _named(
    r"(?:rssi?|signal|snr|power|dist(?:ance)?|lat|lon|[xyz]|speed|battery|room|floor|location|place|zone|cell|ap|"
    r"channel|port|interface|state|status|health|activity)[12]?"
)
"""What a node has at one time and not at another, so that it is no part of the node's id."""
CONTACT_KIND = re.compile(r"contacts?|conn|connection|link|edge|encounter", re.I)
FAILURE = re.compile(
    r"missed|failed|failure|rejected|declined|unanswered|no[ _-]?answer|cancell?ed|aborted", re.I
)


def names_time(heading: str) -> bool:
    """Whether a heading is that of a time, a period, a start or an end."""
    return any(pattern.fullmatch(heading) for pattern in (TIME, PERIOD, START, END))


def without_side(heading: str) -> str:
    """Remove what tells the two ends of a contact apart, so that `source_user` and `target_user` agree."""
    return _SIDE.sub("", heading)
