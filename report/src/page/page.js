// Ties the page together. Text from the run only ever goes in as textContent.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent), last = data.points.length - 1;
const spaced = (name) => name.replaceAll("_", " ");
const value = (name, unit, mean, count = 4) => (name.endsWith("_rate") ? `${Number((100 * mean).toFixed(1))}%` : `${digits(mean, count)} ${unit}`.trim());
const commands = data.tracking && new CommandChart(byId("tracking"), data.tracking);
const chart = new Chart(byId("chart"), choose);
const player = data.gaits && new (data.gaits.bodies === undefined ? SidePlayer : SpacePlayer)(data.gaits, byId("gait"), byId("footfalls"));
let chosen = data.knee, playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;

function fill(body, rows) {
  body.replaceChildren();
  for (const [heading, ...cells] of rows) {
    const row = draw(body, "tr", {});
    draw(row, "th", { scope: "row" }, heading);
    for (const cell of cells) draw(row, "td", {}, cell);
  }
}

function choose(point) {
  chosen = Math.min(last, Math.max(0, point));
  const figures = data.points[chosen], heading = `Point ${chosen} of 0 to ${last}${chosen === data.knee ? ": the knee" : ""}`;
  const spoken = figures.slice(0, data.objectives).map(([name, unit, mean]) => `${spaced(name)} ${value(name, unit, mean)}`);
  byId("chosen").textContent = last ? heading : "Held-out figures";
  fill(byId("figures"), figures.map(([name, unit, mean, ends]) => [spaced(name), value(name, unit, mean), ends?.map((end) => value(name, "", end)).join(" to ") ?? ""]));
  fill(byId("weights"), (data.weights?.[chosen] ?? []).map(([name, weight]) => [name, digits(weight, 4)]));
  byId("weights-heading").hidden = !data.weights?.[chosen].length;
  byId("command").textContent = data.commands[chosen];
  byId("copy").textContent = "Copy";
  byId("point").value = chosen;
  byId("chart").setAttribute("aria-valuenow", chosen);
  for (const id of ["point", "chart"]) byId(id).setAttribute("aria-valuetext", `${heading}, ${spoken.join(", ")}`);
  chart.mark(chosen);
  player?.load(chosen);
  commands?.plot(chosen);
}

function redraw() {
  const selects = [byId("across"), byId("up")];
  const pairs = data.points.map((figures) => selects.map((select) => figures.find(([name]) => name === select.value)?.[2]));
  if (last) chart.plot(pairs, selects.map((select) => select.selectedOptions[0].dataset.title), data.knee);
  choose(chosen);
}

function setPlaying(value) {
  playing = value;
  byId("play").textContent = playing ? "Pause" : "Play";
}

function animate(before) {
  requestAnimationFrame((now) => {
    if (playing && before) player.advance(Math.min(0.1, (now - before) / 1000) * byId("rate").value);
    commands?.mark(player.clip.start + player.seconds);
    animate(now);
  });
}

document.title = `${data.title} · gaitfront`;
byId("title").textContent = last ? `${data.title}: choose from ${last + 1} solutions` : data.title;
byId("remarks").textContent = data.remarks.join(" ");
byId("advice").textContent = data.advice;
byId("figure").src = data.figure;
byId("choosing").hidden = !last;
byId("training").open = !last && !player;
byId("watching").hidden = !player;
byId("footfall-heading").hidden = !player?.feet.length;
byId("footfalls").toggleAttribute("hidden", !player?.feet.length);
byId("following").hidden = !commands;
byId("crossing").hidden = !data.crossings;
if (data.crossings) {
  const { heading, rows: [names, ...rows] } = data.crossings, headings = draw(byId("crossings-names"), "tr", {});
  byId("crossings-heading").textContent = last ? heading.replace("it", "the knee") : heading;
  for (const name of names) draw(headings, "th", { scope: "col" }, name);
  fill(byId("crossings"), rows);
}
byId("holding").hidden = !data.randomisation;
if (data.randomisation) {
  const { episodes, rows } = data.randomisation, headings = draw(byId("randomisation-names"), "tr", {});
  byId("randomisation-heading").textContent = `${last ? "The knee under" : "Under"} each kind of domain randomisation alone, over ${episodes} held-out episodes`;
  for (const [name, unit] of [["randomisation", ""], ...rows[0][1]]) draw(headings, "th", { scope: "col" }, spaced(name) + (unit ? ` (${unit})` : ""));
  fill(byId("randomisation"), rows.map(([kind, cells]) => [kind, ...cells.map(([name, , mean]) => value(name, "", mean, 3))]));
}
byId("checking").hidden = !data.check;
if (data.check) {
  byId("check-heading").textContent = `${last ? "The knee" : "The policy"} against its robot's limits`;
  byId("verdict").textContent = data.check.verdict;
  for (const failure of data.check.failures) draw(byId("failures"), "li", {}, failure);
  for (const [names, ...rows] of data.check.tables) {
    const table = draw(draw(byId("checking"), "div", { class: "wide" }), "table", {}), headings = draw(draw(table, "thead", {}), "tr", {});
    for (const name of names) draw(headings, "th", { scope: "col" }, name);
    fill(draw(table, "tbody", {}), rows);
  }
}
byId("point").max = last;
byId("chart").setAttribute("aria-valuemax", last);

const units = new Map(data.points.flat().map(([name, unit]) => [name, unit]));
[byId("across"), byId("up")].forEach((select, index) => {
  for (const [name, unit] of units) draw(select, "option", { value: name, "data-title": spaced(name) + (unit ? ` (${unit})` : "") }, spaced(name));
  select.selectedIndex = index;
  select.addEventListener("change", redraw);
});
byId("axes").hidden = units.size <= 2;
byId("point").addEventListener("input", (event) => choose(Number(event.target.value)));
byId("knee").addEventListener("click", () => choose(data.knee));
byId("play").addEventListener("click", () => setPlaying(!playing));
byId("chart").addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10, Home: -last, End: last }[event.key];
  if (move === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  choose(chosen + move);
});
byId("copy").addEventListener("click", async () => {
  // Where the clipboard is closed to the page, the selection is still there to copy.
  getSelection().selectAllChildren(byId("command"));
  const copied = await navigator.clipboard?.writeText(data.commands[chosen]).then(() => true, () => false);
  byId("copy").textContent = copied ? "Copied" : "Selected";
});
addEventListener("resize", redraw);
setPlaying(playing);
redraw();
if (player) animate();
