// Jupyter drops the connection at a message of 10 MB, so files travel in smaller pieces.
const PIECE = 4e6;

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true, hidden: true });
  const button = Object.assign(document.createElement("button"), { textContent: "Upload" });
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.onclick = () => input.click();
  el.append(input, button);

  input.onchange = async () => {
    const files = [...input.files];
    const megabytes = files.reduce((sum, file) => sum + file.size, 0) / 1e6;
    if (megabytes > model.get("limit")) model.send({ step: "refuse", megabytes });
    else {
      button.disabled = true;
      model.send({ step: "begin" });
      for (const file of files)
        for (let start = 0; start === 0 || start < file.size; start += PIECE) {
          const piece = await file.slice(start, start + PIECE).arrayBuffer();
          model.send({ step: "piece", name: file.name }, undefined, [piece]);
        }
      model.send({ step: "end" });
      button.disabled = false;
    }
    input.value = "";
  };
}

export default { render };
