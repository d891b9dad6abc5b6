// Draws the newest frame that LivePanel has sent, and reports back what was shown, and the keys.
const BLUE = "#0072B2", ORANGE = "#E69F00", GREEN = "#009E73", RED = "#D55E00", INK = "#222222", GREY = "#808080";
const WIDTH = 900, HEIGHT = 300, LEFT = 50, RIGHT = 630;

function line(pen, values, top, bottom, colour) {
  pen.beginPath();
  values.forEach((value, index) => {
    pen.lineTo(LEFT + (index * (RIGHT - LEFT)) / (values.length - 1), bottom - value * (bottom - top));
  });
  pen.strokeStyle = colour;
  pen.stroke();
}

function write(pen, text, x, y, align = "left", colour = INK) {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

function drawCap(pen, electrodes) {
  const [x0, y0, radius] = [770, 145, 100];
  pen.beginPath();
  pen.arc(x0, y0, 1.17 * radius, 0, 2 * Math.PI);
  pen.moveTo(x0 - 12, y0 - 1.16 * radius);
  pen.lineTo(x0, y0 - 1.32 * radius);
  pen.lineTo(x0 + 12, y0 - 1.16 * radius);
  pen.strokeStyle = GREY;
  pen.stroke();
  const size = electrodes.length > 32 ? 8 : 13;
  pen.font = `${size > 8 ? 10 : 6}px sans-serif`;
  for (const [name, x, y, good] of electrodes) {
    const [across, down] = [x0 + radius * x, y0 - radius * y];
    pen.beginPath();
    // A square as well as a colour, for those who cannot tell the colours apart.
    if (good === false) pen.rect(across - size, down - size, 2 * size, 2 * size);
    else pen.arc(across, down, size, 0, 2 * Math.PI);
    pen.fillStyle = good === null ? GREY : good ? GREEN : RED;
    pen.fill();
    write(pen, name, across, down + 3, "center", "white");
  }
}

function drawScope(pen, frame, buffer) {
  const values = new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength);
  const length = values.length / (frame.names.length + 3);
  const row = (index) => Array.from(values.subarray(index * length, (index + 1) * length), (value) => value / 255);
  const [output, imagery, triggers] = [0, 1, 2].map((index) => row(frame.names.length + index));
  const step = (RIGHT - LEFT) / length;
  pen.fillStyle = "#FBF0D5";
  imagery.forEach((on, index) => on && pen.fillRect(LEFT + index * step, 5, step + 1, 255));
  frame.names.forEach((name, index) => {
    line(pen, row(index), 6 + 52 * index, 56 + 52 * index, INK);
    write(pen, name, LEFT - 6, 35 + 52 * index, "right");
  });
  line(pen, output, 170, 260, BLUE);
  pen.setLineDash([4, 4]);
  line(pen, [frame.threshold, frame.threshold], 170, 260, INK);
  pen.setLineDash([]);
  write(pen, "output", LEFT - 6, 219, "right");
  triggers.forEach((on, index) => on && write(pen, "▼", LEFT + index * step, 172, "center", RED));
  write(pen, `The last ${frame.seconds} s at 8-30 Hz; each row spans ±${frame.microvolts} µV. Imagery is shaded; ▼ is a trigger.`, LEFT, 278);
  drawCap(pen, frame.electrodes);
}

// Time runs down the page, so that the evidence for the left hand moves to the left.
function drawRace(pen, { sides, bounds, evidence, deadline, answer, correct }) {
  const [top, bottom] = [30, 245];
  const trace = (points, colour, width) => {
    pen.beginPath();
    for (const [across, down] of points) pen.lineTo(WIDTH / 2 - 300 * across, top + down * (bottom - top));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.stroke();
  };
  trace([[0, 0], [0, 1]], GREY, 1);
  trace([[-1.1, 1], [1.1, 1]], GREY, 1);
  for (const bound of bounds) trace(bound, ORANGE, 4);
  trace(evidence, BLUE, 3);
  pen.font = "16px sans-serif";
  write(pen, sides[0], WIDTH / 2 - 300, 20, "center");
  write(pen, sides[1], WIDTH / 2 + 300, 20, "center");
  write(pen, "← evidence →", WIDTH / 2, 20, "center", BLUE);
  write(pen, `${deadline.toFixed(1)} s`, WIDTH / 2 - 340, bottom + 5, "right");
  pen.font = "22px sans-serif";
  write(pen, answer, WIDTH / 2, 275, "center", correct ? GREEN : RED);
}

function drawCursor(pen, { target, position, outcome }) {
  const across = (place) => WIDTH / 2 + 380 * place;
  pen.fillStyle = ORANGE;
  if (target) pen.fillRect(across(1.08 * target) - 15, 40, 30, 200);
  if (position !== null) {
    pen.beginPath();
    pen.arc(across(Math.max(-1, Math.min(position, 1))), 140, 15, 0, 2 * Math.PI);
    pen.fillStyle = BLUE;
    pen.fill();
  }
  pen.font = "22px sans-serif";
  write(pen, outcome, WIDTH / 2, 275, "center", outcome === "hit" ? GREEN : RED);
}

function draw(pen, frame, buffer) {
  Object.assign(pen, { fillStyle: "white", font: "12px sans-serif", lineWidth: 1 });
  pen.fillRect(0, 0, WIDTH, HEIGHT);
  write(pen, frame.origin, WIDTH - 5, 294, "right", GREY);
  if (frame.race) drawRace(pen, frame.race);
  else if (frame.cursor) drawCursor(pen, frame.cursor);
  else if (!frame.still) drawScope(pen, frame, buffer);
}

// What each control is called in a frame's `keys`, its key, and its button's words.
const CONTROLS = {
  left: ["ArrowLeft", "← Hold for the left hand"],
  right: ["ArrowRight", "Hold for the right hand →"],
  imagine: [null, "Hold to imagine"],
  press: [" ", "Press this or the space bar"],
};

// Adds the buttons, and listens for their keys anywhere on the page, so that a slider cannot take them away.
function addControls(row, model, isInView, signal) {
  const buttons = {};
  let held = [];
  const set = (name, isDown, event) => {
    if (name === "press") return isDown && model.send({ pressed: event.timeStamp / 1000 });
    if (isDown === held.includes(name)) return;
    held = isDown ? [...held, name] : held.filter((each) => each !== name);
    model.send({ held: held.at(-1) ?? false });
  };
  for (const [name, [key, textContent]] of Object.entries(CONTROLS)) {
    const style = `font-size:18px;padding:8px 24px;margin:0 4px;touch-action:none;border:2px solid ${ORANGE}`;
    const button = Object.assign(row.appendChild(document.createElement("button")), { textContent, style, hidden: true });
    const release = (event) => set(name, false, event);
    button.onpointerdown = (event) => set(name, true, event);
    button.onpointerup = button.onpointerleave = button.onpointercancel = button.onblur = release;
    const onKey = (event) => {
      const isOurs = event.key === key || (event.key === " " && event.target === button);
      const isTyping = event.target.closest?.("input[type=text], textarea, [contenteditable=true]");
      if (isOurs && event.type === "keyup") release(event);
      if (!isOurs || button.hidden || isTyping || !isInView()) return;
      event.stopPropagation();
      event.preventDefault();
      if (event.type === "keydown" && !event.repeat) set(name, true, event);
    };
    for (const type of ["keydown", "keyup"]) addEventListener(type, onKey, { capture: true, signal });
    addEventListener("blur", release, { signal });
    buttons[name] = button;
  }
  return buttons;
}

function render({ model, el }) {
  el.classList.add("erdlab-live");
  const add = (tag, style) => Object.assign(el.appendChild(document.createElement(tag)), { style });
  // Every cue, for a task or a sham, fills the same box. So each is as striking as the others.
  const cue = add("div", "font:30px/48px monospace;height:48px;text-align:center;max-width:900px;overflow:hidden");
  const canvas = Object.assign(add("canvas", "max-width:100%"), { width: WIDTH, height: HEIGHT, role: "img" });
  const row = add("div", "text-align:center;max-width:900px;min-height:44px");
  const caption = add("div", "min-height:4.2em;line-height:1.4;max-width:900px;white-space:pre-line");
  cue.className = "erdlab-cue";
  caption.className = "erdlab-caption";
  caption.textContent = "Press Start.";
  canvas.ariaLabel = "The panel's picture, which appears when you press Start";

  let frames = 0;
  let newest = null;
  const isInView = () => {
    const { top, bottom, height } = cue.getBoundingClientRect();
    const page = (el.closest(".jp-NotebookPanel-notebook") ?? document.documentElement).getBoundingClientRect();
    const middle = (top + bottom) / 2;
    return height > 0 && middle > Math.max(page.top, 0) && middle < Math.min(page.bottom, innerHeight);
  };
  const leaving = new AbortController();
  const buttons = addControls(row, model, isInView, leaving.signal);
  const paint = () => {
    const [frame, buffers] = newest;
    newest = null;
    if (buffers?.length) draw(canvas.getContext("2d"), frame, buffers[0]);
    if (buffers?.length) canvas.ariaLabel = frame.shows ?? "Scrolling EEG, the detector's output and its triggers, beside a cap that shows signal quality";
    for (const [name, button] of Object.entries(buttons)) button.hidden = !frame.keys?.includes(name);
    // Setting a text makes the browser lay out the page again, even if it is the same text.
    if (caption.textContent !== frame.caption) caption.textContent = frame.caption;
    if (cue.textContent !== frame.cue) cue.textContent = frame.cue;
    Object.assign(cue.style, frame.is_cue ? { background: BLUE, color: "white" } : { background: "", color: "" });
    canvas.dataset.frames = ++frames;
    // A timer that is set here runs once this frame has been painted.
    setTimeout(() => {
      const echo = frame.sent ? { echo: [frame.sent, frame.received, performance.now() / 1000] } : {};
      model.send({ drawn: frame.number, shown: isInView() ? frame.cue_time : 0, ...echo });
    });
  };
  const receive = (frame, buffers) => {
    frame.received = performance.now() / 1000;
    if (frame.greeting) el.scrollIntoView({ block: "nearest" });
    if (frame.greeting) cue.scrollIntoView({ block: "nearest" });
    // Frames that arrive before the page can paint replace each other.
    if (newest === null) requestAnimationFrame(paint);
    newest = [frame, buffers];
    // A hidden tab paints nothing. It is still there, but it shows no cue.
    if (document.hidden) model.send({ drawn: frame.number });
  };
  model.send({}); // tells a panel that is waiting for this screen that it has loaded
  model.on("msg:custom", receive);
  return () => {
    leaving.abort();
    model.off("msg:custom", receive);
    model.send({ gone: true });
  };
}

export default { render };
