"""A report's page as plain text."""

import html
import re


def text_of(path):
    """Each section's words."""
    body = path.read_text(encoding="utf-8").rpartition("<body>")[2].partition("<script>")[0]
    sections = (re.sub(r"<[^>]*>", " ", s) for s in body.split("<section>")[1:])
    return [" ".join(html.unescape(section).split()) for section in sections]


def pages_of(cli, config, *flags):
    """The sections of a report: the first page, the months and the details."""
    path = config.with_name("report.html")
    cli("report", config, "--output", path, *flags)
    return text_of(path)
