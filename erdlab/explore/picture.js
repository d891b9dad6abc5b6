// An explorer's picture, its alternative text and its caption, which arrive in one message.
function render({ model, el }) {
  const image = el.appendChild(document.createElement("img"));
  const caption = el.appendChild(document.createElement("div"));
  // A fixed height, so that the page does not jump when a caption wraps.
  caption.style = "line-height:1.4;min-height:2.8em;max-width:900px;color:var(--jp-content-font-color1)";
  caption.setAttribute("aria-live", "polite");
  const [width, height] = model.get("size");
  image.style = `display:block;width:${width}px;max-width:100%;aspect-ratio:${width}/${height}`;
  image.alt = model.get("alt");

  function show() {
    const previous = image.src;
    image.src = URL.createObjectURL(new Blob([model.get("value")], { type: "image/png" }));
    URL.revokeObjectURL(previous);
  }
  const tell = () => (caption.textContent = model.get("text"));
  model.on("change:value", show);
  model.on("change:text", tell);
  show();
  tell();
  return () => URL.revokeObjectURL(image.src);
}

export default { render };
