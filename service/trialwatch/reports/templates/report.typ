#let doc = json(bytes(sys.inputs.document))
#let ink = rgb("#1c2530")
#let soft = rgb("#56616e")
#let accent = rgb(if doc.closed { "#9c2f0b" } else { "#0b5c8c" })
#let tint = rgb(if doc.closed { "#fbf1ec" } else { "#f1f6fa" })

#set document(title: doc.title, date: none)
#set text(font: "DejaVu Sans", size: 9pt, fill: ink)
#set par(leading: 0.7em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 27mm, bottom: 22mm),
  header: block(width: 100%, fill: accent, inset: 5pt,
    align(center, text(size: 7.5pt, fill: white, weight: "bold", doc.marking))),
  footer: context text(size: 7pt, fill: soft, grid(columns: (1fr, auto), gutter: 1em,
    doc.byline, [Page #counter(page).display("1 of 1", both: true)])),
)
#show heading: set text(size: 11.5pt)
#show heading: set block(above: 1.9em, below: 0.9em)

#let show-table(source) = {
  let numeric = source.columns.map(column => column.numeric)
  let longest(texts) = calc.max(0, ..texts.map(each => each.clusters().len()))
  let cells(k) = source.rows.map(row => row.at(k))
  let share(k) = {
    // The heading of a column of numbers gets room for one more character.
    let title = if numeric.at(k) { "0" } else { "" } + source.columns.at(k).title
    calc.min(longest(cells(k) + title.split(" ")), 30) + 4
  }
  let shares = range(numeric.len()).map(share)
  // A word cannot wrap. So a crowded table gives short cells their room, and texts share the rest.
  let is-crowded = shares.sum() > 112
  let width(k) = if is-crowded and longest(cells(k)) <= 14 {
    let words = if numeric.at(k) { cells(k).map(cell => cell.split(" ")).flatten() } else { cells(k) }
    calc.max(4.8pt * longest(words), 5.1pt * longest(source.columns.at(k).title.split(" "))) + 8pt
  } else {
    shares.at(k) * 1fr
  }
  set text(size: if is-crowded { 7.5pt } else { 8pt })
  show regex("\\((\\S+ to \\S+|95% CI)\\)"): box  // an interval stays on one line
  block(breakable: source.rows.len() > 18, table(
    columns: range(numeric.len()).map(width),
    align: numeric.map(is-number => if is-number { right } else { left }),
    inset: (x: if is-crowded { 4pt } else { 6pt }, y: 4.5pt),
    stroke: (x, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.4pt + rgb("#d9dee4") }),
    table.header(..source.columns.map(column => strong(column.title))),
    ..source.rows.flatten(),
  ))
}

#text(size: 16pt, weight: "bold", doc.title)

#for (item, next) in doc.blocks.zip(doc.blocks.slice(1) + ((kind: none),)) {
  if item.kind == "heading" {
    heading(item.text)
  } else if item.kind == "answer" {
    block(width: 100%, fill: tint, stroke: (left: 2.5pt + accent), inset: 10pt,
      text(size: 10.5pt, item.text))
  } else if item.kind == "caution" {
    block(width: 100%, fill: rgb("#fffaf0"), stroke: 0.6pt + rgb("#b7791f"), inset: 7pt, item.text)
  } else if item.kind == "note" {
    block(text(size: 7.5pt, fill: soft, item.text))
  } else if item.kind == "paragraph" {
    block(sticky: next.kind in ("chart", "table", "figures"), item.text)
  } else if item.kind == "chart" {
    block(image(bytes(item.svg), format: "svg", width: 100%, alt: item.description))
  } else if item.kind == "table" {
    show-table(item)
  } else {
    block(above: 1.6em, below: 1.6em, grid(columns: item.items.len(), column-gutter: 3em,
      ..item.items.map(((label, number, after)) => stack(spacing: 6pt,
        text(size: 8pt, fill: soft, label),
        [#text(size: 15pt, weight: "bold", number) #text(fill: soft, after)]))))
  }
}

#block(above: 2em, text(size: 7.5pt, fill: soft, doc.colophon))
