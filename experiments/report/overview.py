"""The report's front page: the scorecard, each table and figure with its caption, provenance."""

import base64
import html
from pathlib import Path

from experiments.report.tables import FIGURES, STYLESHEET, TABLES, layout

# Snakemake sets its front page as a narrow column beside the rule graph, centred vertically,
# which would put the top of a long page out of reach. On a phone its menu goes above the page.
FRONT_PAGE = """
.prose:has(.kreiss) { max-width: 72rem; }
.items-center:has(.kreiss) { align-items: flex-start; justify-content: flex-start; }
.grow.flex.gap-3:has(.kreiss) { flex-direction: column; align-items: stretch; }
.grow:has(.kreiss), ul:has(.kreiss) { min-width: 0; }
@media (max-width: 50rem) {
  #app > .flex-row { flex-direction: column; }
  #app nav { flex: none; width: 100%; min-width: 0; height: auto; max-height: 33vh; }
  #app nav.w-0 { height: 0; }
}
"""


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
    style = STYLESHEET.read_text(encoding="utf-8") + FRONT_PAGE
    body = "\n".join(['<div class="kreiss not-prose">', *parts, "</div>"])
    page.write_text(f'<meta charset="utf-8">\n<style>{style}</style>\n{body}\n', encoding="utf-8")
