"""The report's front page: the scorecard, each table and figure with its caption, provenance."""

import base64
import html
from pathlib import Path

from experiments.report.tables import FIGURES, STYLESHEET, TABLES, layout

FRAME = STYLESHEET.with_name("frame.css")


def _section(title: str, caption: str, content: str, tag: str = "h3") -> str:
    return f"<{tag}>{html.escape(title)}</{tag}>\n<p>{html.escape(caption)}</p>\n{content}"


def _table(csv: Path, tag: str = "h3") -> str:
    table = layout(csv.stem, csv).html()
    return _section(*TABLES[csv.stem], f'<div class="wide">{table}</div>', tag)


def _figure(png: Path) -> str:
    title, caption = FIGURES[png.stem]
    data = base64.b64encode(png.read_bytes()).decode()
    image = f'<img alt="{html.escape(title)}" src="data:image/png;base64,{data}">'
    return _section(title, caption, image)


def main(
    names: list[list[str]], summary: Path, provenance: Path, results: list[Path], page: Path
) -> None:
    """Write the page. ``names`` holds the folder and the name of each study."""
    scorecard = Path("results/scorecard.csv")
    parts = ["<h1>Optimizing the Kreiss constant, recomputed</h1>"]
    for line in summary.read_text(encoding="utf-8").splitlines():
        if not line.startswith(" "):
            alarm = ' class="warning"' if line.startswith(("FAILED", "PARTIAL")) else ""
            parts.append(f"<p{alarm}>{html.escape(line)}</p>")
    parts.append(_table(scorecard, "h2"))
    for folder, name in names:
        parts.append(f"<h2>{html.escape(name or 'Figures and tables')}</h2>")
        parts += [_figure(png) for png in results if png.parent == Path("figures", folder)]
        own = [csv for csv in results if csv.parent == Path("results", folder)]
        parts += [_table(csv) for csv in own if csv != scorecard]
    record = html.escape(provenance.read_text(encoding="utf-8"))
    parts.append(f"<h2>Provenance</h2>\n<pre>{record}</pre>")
    style = STYLESHEET.read_text(encoding="utf-8") + FRAME.read_text(encoding="utf-8")
    body = "\n".join(['<div class="kreiss not-prose">', *parts, "</div>"])
    page.write_text(f'<meta charset="utf-8">\n<style>{style}</style>\n{body}\n', encoding="utf-8")
