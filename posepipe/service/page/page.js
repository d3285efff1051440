// Names come from files, so they reach the page only through textContent.

const $ = (id) => document.getElementById(id);
const SVG = "http://www.w3.org/2000/svg";
const SLOTS = ["mesh", "depth", "camera", "color"];

const files = new Map();
let setup = null; // What the service was started with.
let shown = null; // Its last answer,
let chosen = null; // and the index of the pose that was clicked.
let source = "explain"; // Or "sample".
let asking = false;
let askAgain = false;

function element(tag, text = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

function say(text, isError = false) {
  $("status").textContent = text;
  $("status").classList.toggle("error", isError);
}

async function call(route, body) {
  const token = $("token").value.trim();
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`page/${route}`, { method: body ? "POST" : "GET", headers, body }).catch(() => {
    throw new Error("The service does not answer, or a file changed after it was chosen.");
  });
  const answer = await response.json();
  if (response.status === 401) {
    $("token-row").hidden = false;
    throw new Error(token ? "The token is wrong." : "Enter the token that the service was started with.");
  }
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

async function untilReady() {
  while (!(await fetch("health").catch(() => null))?.ok) {
    say("Waiting for the service. Its first start takes about a minute.");
    await new Promise((wake) => setTimeout(wake, 1000));
  }
}

async function connect() {
  try {
    setup = await call("setup");
  } catch (error) {
    return say(error.message, true);
  }
  $("parts").textContent = setup.parts.length ? `Finds ${setup.parts.join(", ")}` : "Finds the mesh that you drop";
  $("slot-mesh").hidden = $("mesh-scale-row").hidden = setup.parts.length > 0;
  $("minimum").value = setup.min_score;
  $("order").value = setup.order;
  showSlots();
  showMinimum();
  await untilReady();
  say("Ready.");
  ask();
}

function request() {
  const form = new FormData();
  form.set("min_score", $("minimum").value);
  form.set("order", $("order").value);
  if (source === "sample") return form;
  for (const [slot, file] of files) form.set(slot, file);
  for (const input of document.querySelectorAll(".setting")) form.set(input.name, input.value);
  return form;
}

// One request at a time. What changes meanwhile is asked for afterwards, and the stale answer is dropped.
async function ask() {
  const lacking = ["depth", ...(setup?.parts.length ? [] : ["mesh"])].filter((slot) => !files.has(slot));
  if (asking) return (askAgain = true);
  if (!setup) return;
  if (source === "explain" && lacking.length) {
    show(null);
    return say(files.size ? `Now add the ${lacking.join(" and the ")}.` : "Ready.");
  }
  [asking, askAgain] = [true, false];
  $("download").disabled = true;
  await untilReady();
  say("Searching…");
  try {
    const answer = await call(source, request());
    if (!askAgain) show(answer);
  } catch (error) {
    show(null);
    say(error.message, true);
  }
  asking = false;
  if (askAgain) ask();
}

function show(answer) {
  [shown, chosen] = [answer, null];
  $("download").disabled = !answer;
  $("invitation").hidden = Boolean(answer);
  for (const id of ["picture", "list", "notes", "figures"]) $(id).replaceChildren();
  if (!answer) return;
  const { detections, undecided, timings, reasons } = answer.document;
  const seconds = Object.values(timings).reduce((sum, one) => sum + one);
  const rejected = answer.poses.length - detections.length - undecided.length;
  const others = `${undecided.length ? `${undecided.length} undecided, ` : ""}and ${rejected} rejected`;
  say(`${detections.length} found in ${seconds.toFixed(2)} s, ${others}. Click a pose for its figures.`);
  const notes = [...answer.warnings, ...Object.entries(reasons).map(([part, why]) => `No ${part} found: ${why}`)];
  $("notes").append(...notes.map((note) => element("li", note)));
  $("picture").setAttribute("viewBox", `-0.5 -0.5 ${answer.size.join(" ")}`);
  $("picture").append(backdrop(answer), ...answer.poses.map(outline).reverse());
  showGripper(answer.grippers.findIndex((lines) => lines.length));
  $("list").append(...answer.poses.map(listItem));
  mark();
}

function backdrop({ picture, size: [width, height] }) {
  const image = document.createElementNS(SVG, "image");
  for (const [key, value] of Object.entries({ href: picture, x: -0.5, y: -0.5, width, height })) {
    image.setAttribute(key, value);
  }
  return image;
}

function outline(pose, index) {
  const path = document.createElementNS(SVG, "path");
  path.setAttribute("d", pathOf(pose.outline));
  path.dataset.pose = index;
  return path;
}

function pathOf(lines) {
  return lines.map((line) => `M${line.join(" ")}Z`).join("");
}

// At the best grasp of that pose, if it has one.
function showGripper(index) {
  $("gripper")?.remove();
  if (!shown.grippers[index]?.length) return;
  const path = document.createElementNS(SVG, "path");
  path.id = "gripper";
  path.setAttribute("d", pathOf(shown.grippers[index]));
  $("picture").append(path);
}

// The undecided instances follow the detections in the list of poses.
function undecidedAt(index) {
  return shown.document.undecided[index - shown.document.detections.length];
}

function listItem(pose, index) {
  const [item, button] = [element("li"), element("button")];
  const rank = pose.failed ? "–" : undecidedAt(index) ? `u${index - shown.document.detections.length + 1}` : index + 1;
  button.append(...[rank, pose.object, pose.score.toFixed(2)].map((text) => element("span", text)));
  button.dataset.pose = index;
  item.append(button);
  return item;
}

// While the slider moves, the scores decide. The service's next answer settles it.
function mark() {
  const minimum = Number($("minimum").value);
  for (const node of document.querySelectorAll("[data-pose]")) {
    const index = Number(node.dataset.pose);
    const pose = shown.poses[index];
    const isUndecided = Boolean(undecidedAt(index)) && pose.score < minimum;
    const isLeftOut = minimum === shown.min_score ? Boolean(pose.failed) : pose.score < minimum;
    node.classList.toggle("undecided", isUndecided);
    node.classList.toggle("rejected", isLeftOut && !isUndecided);
    node.classList.toggle("chosen", index === chosen);
  }
}

function choose(index) {
  const [pose, doubt] = [shown.poses[index], undecidedAt(index)];
  const entry = doubt?.poses[0] ?? shown.document.detections[index];
  const grasps = (doubt ?? entry)?.grasps;
  const length = (value) => String(Number(value.toPrecision(5)));
  const figures = {
    Part: pose.object,
    Score: pose.score.toFixed(3),
    ...(doubt && doubtFigures(doubt)),
    ...(entry
      ? {
          Visible: `${Math.round(100 * entry.visible)} %`,
          Error: entry.error.toPrecision(2),
          Ambiguous: entry.ambiguous ? "yes" : "no",
          Under: lyingOn(entry).join(", ") || "nothing",
        }
      : { Rejected: pose.failed }),
    ...(grasps && { Grasps: graspFigures(grasps) }),
    Frame: pose.frame,
    "x y z": pose.position.map(length).join(" "),
    "qx qy qz qw": pose.quaternion.map((value) => value.toFixed(4)).join(" "),
  };
  $("figures").replaceChildren(...Object.entries(figures).flatMap(([k, v]) => [element("dt", k), element("dd", v)]));
  chosen = index;
  showGripper(index);
  mark();
}

function graspFigures(grasps) {
  const [best] = grasps;
  return best ? `${grasps.length} free; the best is ${best.name}, ${best.clearance.toPrecision(2)} clear` : "none is free";
}

function lyingOn({ under, under_undecided }) {
  return [...under.map((other) => other + 1), ...under_undecided.map((other) => `u${other + 1}`)];
}

function doubtFigures({ presence, poses, axis, symmetry }) {
  const turns = axis ? `any turn about ${axis.map((value) => value.toFixed(2)).join(" ")}` : `${poses.length} listed`;
  return {
    Undecided: `it is there with a chance of ${presence.toFixed(2)}, but no one pose is sure`,
    Poses: turns,
    ...(symmetry && { "To ignore the detail": `declare the symmetry ${symmetry}` }),
  };
}

function showMinimum() {
  $("minimum-shown").textContent = Number($("minimum").value).toFixed(2);
}

function showSlots() {
  const empty = { camera: setup?.camera ? "the configuration's" : "drop or click", color: "optional" };
  for (const slot of SLOTS) {
    $(`slot-${slot}`).classList.toggle("filled", files.has(slot));
    $(`slot-${slot}`).querySelector("span").textContent = files.get(slot)?.name ?? empty[slot] ?? "drop or click";
  }
}

// A PLY with faces is the part, unless the service has its parts; a PNG of 8 bits is a picture.
async function slotFor(file) {
  const head = new Uint8Array(await file.slice(0, 4096).arrayBuffer());
  const hasFaces = /element face +[1-9]/.test(new TextDecoder().decode(head));
  if (/\.(stl|obj|off|glb|gltf|3mf|step|stp)$/i.test(file.name)) return "mesh";
  if (/\.ply$/i.test(file.name) && hasFaces && !setup?.parts.length) return "mesh";
  if (/\.(json|ya?ml|xml|txt|conf|ini)$/i.test(file.name)) return "camera";
  if (/\.(jpe?g|bmp|webp)$/i.test(file.name) || (/\.png$/i.test(file.name) && head[24] === 8)) return "color";
  return "depth";
}

async function take(given, slot) {
  const taken = new Map();
  for (const file of given) taken.set(slot ?? (await slotFor(file)), file);
  if (taken.has("mesh") && setup?.parts.length) {
    return say("This service finds its own parts. To try a mesh, start it without a configuration.", true);
  }
  // A colour image belongs to the frame that it came with.
  if (taken.has("depth") && files.has("depth")) files.delete("color");
  for (const [name, file] of taken) files.set(name, file);
  useOwnFiles();
}

function useOwnFiles() {
  source = "explain";
  showSlots();
  ask();
}

function download() {
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([JSON.stringify(shown.document, null, 1)], { type: "application/json" }));
  link.download = "poses.json";
  link.click();
  URL.revokeObjectURL(link.href);
}

document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  const given = [...event.dataTransfer.files];
  take(given, given.length === 1 ? event.target.closest?.(".slot")?.querySelector("input").name : undefined);
});
document.addEventListener("click", (event) => {
  const index = event.target.closest("[data-pose]")?.dataset.pose;
  if (index) choose(Number(index));
});
for (const input of document.querySelectorAll(".slot input")) {
  input.addEventListener("change", () => {
    take([...input.files], input.name);
    input.value = "";
  });
}
for (const input of document.querySelectorAll(".setting, #order, #minimum")) input.addEventListener("change", ask);
$("minimum").addEventListener("input", () => {
  showMinimum();
  mark();
});
$("sample").addEventListener("click", () => {
  source = "sample";
  ask();
});
$("clear").addEventListener("click", () => {
  files.clear();
  useOwnFiles();
});
$("download").addEventListener("click", download);
$("token").addEventListener("change", connect);

showSlots();
showMinimum();
connect();
