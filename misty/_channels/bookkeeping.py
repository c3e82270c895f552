"""Know, by its name, a channel that holds no measurement: a number, a flag or an earlier result."""

import re

from misty._base.spelling import plain
from misty._records.parts import is_sample_channel

_NAMES = re.compile(
    r"(?:(?:computed)?time(?:msw|\d*)|hdr[a-z]{1,2}|(?:pulse)?width|doublet|unused\d*|ev|unnamed\d+"
    r"|(?:event|cell|object|row|column|batch|cluster|population|gate|group|condition|replicate"
    r"|file|sample|orig(?:inal)?row)(?:count|number|num|no|id|ids|index|length|info|type)?"
    r"|id|index|label|peak|confidence|excluded|col|timepoint"
    r"|(?:opt|t|vi|fit|bh)?sne[xy\d].*|umap[xy\d].*|tlsw|tmsw|pseudotime|filescattered\d*"
    r"|(?:sort|drop|plate|well|tray)(?:[xy]|id|index|number|phase|classifier|destination|result)?)$"
)
# No marker or dye has one of these words anywhere in its name.
_WORDS = re.compile(
    r"(?:meta|sub)?clust(?:er(?:s|ing)?)?|flowsom|som|phenograph|leiden|louvain|kmeans|xshift|umap"
    r"|(?:t|opt|fit|vi)sne|pacmap|trimap|phate|embedsom|pca|batch|event|sort(?:ed)?|flags?|trigger"
    r"|waveform|saturated|offset|location|timestamp"
)
_LAST_WORDS = re.compile(r"ids?|num|number|index|label|class|time")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_IMAGE_FEATURE = re.compile(
    r"(?i)^(?:eccentricity|size|(?:max|total) intensity|(?:radial|long axis|short axis) moment"
    r"|correlation|delta com|diffusivity|cent(?:er|re) of mass) \(|^light ?loss|^axll|-T$"
)


def is_bookkeeping(name: str) -> bool:
    """Tell by the whole name. Features of an image count too."""
    return bool(_NAMES.match(plain(name)) or is_sample_channel(name) or _IMAGE_FEATURE.search(name))


def sounds_like_bookkeeping(name: str) -> bool:
    """Tell by a word in the name, as in `FlowSOM_cluster` or `MergedTriggerCount`."""
    # FlowSOM and tSNE are one word each, and PhaseOffset is two.
    words = [word.lower() for word in (*re.findall("[A-Za-z]+", name), *_WORD.findall(name))]
    return any(map(_WORDS.fullmatch, words)) or bool(words and _LAST_WORDS.fullmatch(words[-1]))
