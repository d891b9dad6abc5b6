// Each explorer's slider steps through pictures that were drawn when the book was built.
for (const explorer of document.querySelectorAll(".explorer")) {
  const frames = JSON.parse(explorer.dataset.frames);
  const [slider, value, image, caption] = ["input", "output", "img", "p"].map((tag) => explorer.querySelector(tag));

  slider.addEventListener("input", () => {
    const frame = frames[slider.value];
    image.src = frame.src;
    value.textContent = frame.value;
    caption.textContent = frame.caption;
    slider.setAttribute("aria-valuetext", frame.value);
  });

  // Fetch the other pictures only once the reader comes near.
  const observer = new IntersectionObserver(
    (entries) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      explorer.pictures = frames.map((frame) => Object.assign(new Image(), { src: frame.src }));
      observer.disconnect();
    },
    { rootMargin: "300px" },
  );
  observer.observe(explorer);
}
