"""A report as its reader sees it."""

import base64
import html
import re

from alm_abm.report.opening import lead_of

#: A metric's name, a dotted key, a key with its value, or the code for an assumption.
CODE = re.compile(r"\b[a-z]\w*_\w+|\b[a-z]{2,}\.[a-z]{2,}\S*|\S+=\S+|, (?:static|policy)\b")


def said(results, fund=None):
    """The lead and its detail as one text."""
    lead = lead_of(results, fund)
    return " ".join([*lead.sentences, *lead.detail])


def code_words(page):
    """Those in the lead's text, and in any heading, table head or chart."""
    page = page.partition("All figures, by their names")[0]
    lead = page[page.index("</h1>") : page.index("</header>")]
    texts = [re.sub(r"<(?!code)[^>]*>", " ", lead)]
    texts += re.findall(r"<(?:h2|th)>(.*?)<", page)
    for picture in re.findall(r"base64,([^\"]+)", page):
        texts += re.findall(r"<!-- (.*?) -->", base64.b64decode(picture).decode())
    text = html.unescape(" ".join(texts))
    return sorted({*CODE.findall(text), *re.findall("<code>[^ ]*", text)})
