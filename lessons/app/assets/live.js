// The slider of a live picture. It sets the hidden inputs of the charts beside it, and plays sounds.
const LOUDNESS = 0.04; // rms, so that no peak clips and nobody is startled
const FADE_S = 0.03;

class Speaker {
  play([pitch, harmonics, cosines, sines]) {
    if (!this.context) {
      this.context = new AudioContext();
      this.oscillator = this.context.createOscillator();
      this.gain = new GainNode(this.context, { gain: 0 });
      this.oscillator.connect(this.gain).connect(this.context.destination);
      this.oscillator.start();
    }
    const [real, imag] = [cosines, sines].map((values) => {
      const all = new Float32Array(Math.max(1, ...harmonics) + 1);
      harmonics.forEach((harmonic, at) => (all[harmonic] = values[at]));
      return all;
    });
    const wave = new PeriodicWave(this.context, { real, imag, disableNormalization: true });
    this.oscillator.setPeriodicWave(wave);
    this.oscillator.frequency.value = pitch;
    this.gain.gain.setTargetAtTime(LOUDNESS, this.context.currentTime, FADE_S);
  }

  stop() {
    this.context?.close();
    this.context = null;
  }
}

export default function ({ data, parentElement: root }) {
  const find = (selector) => root.querySelector(selector);
  const slider = find("input");
  const picture = root.host.closest("[class*=st-key-live-]");
  // This runs again when the page is redrawn, which should not move the slider.
  const identity = JSON.stringify([data.label, data.values, data.notes]);
  if (root.state?.identity !== identity) {
    root.state?.speaker.stop();
    root.state = { identity, before: data.start, heard: null, speaker: new Speaker() };
    slider.max = data.values.length - 1;
    slider.value = data.start;
    find("label").textContent = data.label;
    find(".value").style.minWidth = `${Math.max(...data.values.map((text) => text.length))}ch`;
    const buttons = Object.keys(data.sounds).map((label) =>
      Object.assign(document.createElement("button"), { textContent: label, value: label }),
    );
    find(".sounds").replaceChildren(...buttons);
  }
  const state = root.state;

  function moveCharts() {
    for (const [name, value] of [["frame_before", state.before], ["frame", slider.value]]) {
      for (const input of picture.querySelectorAll(`input[name=${name}]`)) {
        if (input.value !== String(value)) {
          input.value = value;
          input.dispatchEvent(new Event("input"));
        }
      }
    }
  }

  function show() {
    const at = slider.valueAsNumber;
    find(".value").textContent = data.values[at];
    find(".note").textContent = data.notes[at];
    slider.setAttribute("aria-valuetext", `${data.values[at]}. ${data.notes[at]}`);
    for (const button of root.querySelectorAll("button")) {
      button.setAttribute("aria-pressed", button.value === state.heard);
    }
    if (state.heard === null) state.speaker.stop();
    else state.speaker.play(data.sounds[state.heard][at]);
    moveCharts();
  }

  // A quick drag skips frames, and does not queue them.
  let asked = 0;
  slider.oninput = () => {
    cancelAnimationFrame(asked);
    asked = requestAnimationFrame(show);
  };
  slider.onpointerdown = () => (state.before = slider.valueAsNumber);
  slider.onkeydown = (event) => {
    if (!event.repeat && /^(Arrow|Page|Home|End)/.test(event.key)) state.before = slider.valueAsNumber;
  };
  for (const button of root.querySelectorAll("button")) {
    button.onclick = () => {
      state.heard = state.heard === button.value ? null : button.value;
      show();
    };
  }
  // A chart that is drawn anew, as after a resize, starts at the first frame.
  state.watcher?.disconnect();
  state.watcher = new MutationObserver(() => requestAnimationFrame(moveCharts));
  state.watcher.observe(picture, { childList: true, subtree: true });
  show();
  return () => {
    state.watcher.disconnect();
    state.heard = null;
    state.speaker.stop();
  };
}
