// Draws the newest frame that LivePanel has sent, and reports back what was shown and the held button.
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

function draw(pen, frame, buffer) {
  const values = new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength);
  const length = values.length / (frame.names.length + 3);
  const row = (index) => Array.from(values.subarray(index * length, (index + 1) * length), (value) => value / 255);
  const [output, imagery, triggers] = [0, 1, 2].map((index) => row(frame.names.length + index));
  const step = (RIGHT - LEFT) / length;
  Object.assign(pen, { fillStyle: "white", font: "12px sans-serif" });
  pen.fillRect(0, 0, WIDTH, HEIGHT);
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
  write(pen, frame.origin, WIDTH - 5, 294, "right", GREY);
  drawCap(pen, frame.electrodes);
}

function render({ model, el }) {
  el.classList.add("erdlab-live");
  const add = (tag, style) => Object.assign(el.appendChild(document.createElement(tag)), { style });
  const cue = add("div", "font-size:30px;line-height:48px;height:48px;text-align:center;max-width:900px");
  const canvas = Object.assign(add("canvas", "max-width:100%"), { width: WIDTH, height: HEIGHT, role: "img" });
  canvas.ariaLabel = "Scrolling EEG, the detector's output and its triggers, beside a cap that shows signal quality";
  const button = add("button", `display:none;font-size:18px;padding:8px 24px;touch-action:none;border:2px solid ${ORANGE}`);
  button.textContent = "Hold to imagine";
  const caption = add("div", "min-height:4.2em;line-height:1.4;max-width:900px;white-space:pre-line");
  cue.className = "erdlab-cue";
  caption.className = "erdlab-caption";
  caption.textContent = "Press Start.";

  const hold = (held) => () => model.send({ held });
  button.onpointerdown = hold(true);
  button.onpointerup = button.onpointerleave = button.onpointercancel = button.onblur = hold(false);
  const key = (held) => (event) => {
    if (event.key !== " ") return;
    event.stopPropagation();
    event.preventDefault();
    if (!event.repeat) model.send({ held });
  };
  Object.assign(button, { onkeydown: key(true), onkeyup: key(false) });

  let frames = 0;
  let newest = null;
  const isInView = () => {
    const { top, bottom, height } = cue.getBoundingClientRect();
    const page = (el.closest(".jp-NotebookPanel-notebook") ?? document.documentElement).getBoundingClientRect();
    const middle = (top + bottom) / 2;
    return height > 0 && middle > Math.max(page.top, 0) && middle < Math.min(page.bottom, innerHeight);
  };
  const paint = () => {
    const [frame, buffers] = newest;
    newest = null;
    if (buffers?.length) draw(canvas.getContext("2d"), frame, buffers[0]);
    button.style.display = frame.holdable ? "block" : "none";
    caption.textContent = frame.caption;
    cue.textContent = frame.cue;
    canvas.dataset.frames = ++frames;
    // A timer that is set here runs once this frame has been painted.
    setTimeout(() => model.send({ drawn: frame.number, shown: isInView() ? frame.cue_time : 0 }));
  };
  const receive = (frame, buffers) => {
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
    model.off("msg:custom", receive);
    model.send({ gone: true });
  };
}

export default { render };
