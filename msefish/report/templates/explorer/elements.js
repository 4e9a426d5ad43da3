// Controls and downloads. Text reaches the page only as text nodes, never as HTML.

function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const button = (text, click, more = {}) => element("button", { type: "button", class: "action", click, ...more }, text);

// Each control has a `sync`, which shows the current choice, since another control may have changed it.
const controls = [];

function control(node, event, write, sync) {
  node.addEventListener(event, () => {
    write();
    update();
  });
  controls.push(sync);
  return node;
}

// `options` gives pairs of a value and its text. It is asked again after each change.
function menu(name, text, options, get, set) {
  const select = element("select", { name });
  const field = element("label", { class: "field" }, element("span", {}, text), select);
  let pairs = [];
  const sync = () => {
    const fresh = options();
    if (JSON.stringify(fresh) !== JSON.stringify(pairs)) {
      select.replaceChildren(...fresh.map(([value, words]) => element("option", { value }, words)));
    }
    pairs = fresh;
    select.selectedIndex = pairs.findIndex(([value]) => value === get());
    field.style.display = pairs.length > 1 ? "" : "none";
  };
  control(select, "change", () => set(pairs[select.selectedIndex][0]), sync);
  return field;
}

function tick(name, value, text, get, set, title) {
  const box = element("input", { type: "checkbox", name, value });
  control(box, "change", () => set(box.checked), () => (box.checked = get()));
  return element("label", { class: "tick", title: title || undefined }, box, " ", text);
}

function amount(attributes, get, set) {
  const input = element("input", attributes);
  const sync = () => input !== document.activeElement && (input.value = +get().toPrecision(6));
  return control(input, "input", () => input.value !== "" && input.validity.valid && set(+input.value), sync);
}

function download(name, address) {
  element("a", { href: address, download: name }).click();
}

function saveCsv(name, rows) {
  const cell = (value) => {
    if (typeof value !== "string") return known(value) ? +value.toPrecision(8) : "";
    // A spreadsheet would run such text as a formula.
    const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
    return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const text = rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
  download(`${name}.csv`, URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })));
}

function plainTable([headings, ...rows]) {
  const cell = (value, column) => {
    if (typeof value === "string") return element("td", {}, value);
    return element("td", { class: "number" }, headings[column] === "year" ? `${value}` : toItsError(value, 0, false));
  };
  const heading = (text, column) =>
    element("th", { scope: "col", class: typeof rows[0]?.[column] !== "string" && "number" }, text.replaceAll("_", " "));
  const body = element("tbody");
  for (const row of rows) body.append(element("tr", {}, row.map(cell)));
  return element("table", {}, element("thead", {}, element("tr", {}, headings.map(heading))), body);
}

function wrapped(text, width) {
  const lines = [""];
  for (const word of text.split(" ")) {
    if (lines.at(-1) && lines.at(-1).length + word.length >= width) lines.push(word);
    else lines[lines.length - 1] += (lines.at(-1) && " ") + word;
  }
  return lines;
}

// Save what `paint` draws as a picture, with the view's caption below it so that it can stand alone.
function savePicture(name, width, height, caption, paint) {
  const lines = wrapped(caption, width / 6.4);
  const canvas = element("canvas", { width: 2 * (width + 20), height: 2 * (height + 30 + 16 * lines.length) });
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  pen.fillStyle = "white";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.translate(10, 10);
  paint(pen);
  Object.assign(pen, { fillStyle: "#505860", font: "12px sans-serif", textAlign: "left" });
  lines.forEach((line, place) => pen.fillText(line, 0, height + 18 + 16 * place, width));
  canvas.toBlob((picture) => download(`${name}.png`, URL.createObjectURL(picture)));
}
