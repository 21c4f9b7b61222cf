// The Stop button, the rig's state beside it, and this tab's answers to the server's pings.

const SERVER_SILENT_MS = 8000
const NO_CONTACT = {
  level: "alarm",
  state: "No contact",
  notice: "The server does not answer, so this Stop may not get through. If the rig runs, use the hardware stop.",
}

export function render({model, el}) {
  el.innerHTML = `
    <div class="corner" popover="manual">
      <span class="state" role="status"></span>
      <button class="stop" title="Switch every output off at once, whichever tab is in control.">Stop</button>
      <div class="notice" role="alert" hidden><p></p><button title="Close this message">×</button></div>
    </div>`
  const [corner, state, stop, notice] = [".corner", ".state", ".stop", ".notice"].map(s => el.querySelector(s))
  let shown = {}, closed = "", silence

  // Dialogs and menus share the browser's top layer, where the last to enter is on top.
  function stayOnTop() {
    const {x, y, width, height} = stop.getBoundingClientRect()
    if (corner.isConnected && stop.getRootNode().elementFromPoint(x + width / 2, y + height / 2) != stop) {
      corner.togglePopover(false)
      corner.togglePopover(true)
    }
  }

  function show(status) {
    stayOnTop()
    if (JSON.stringify(status) == JSON.stringify(shown)) return
    shown = status
    if (status.notice != closed) closed = ""
    corner.dataset.level = status.level
    state.textContent = status.state
    notice.firstChild.textContent = status.notice
    notice.hidden = status.notice == closed
  }

  stop.onclick = () => {
    closed = ""
    show({...shown, state: shown.level == "alarm" ? shown.state : "Stopping…"})
    model.send_msg("stop")
  }
  notice.lastChild.onclick = () => {
    closed = shown.notice
    notice.hidden = true
  }
  model.on("msg:custom", status => {
    model.send_msg("here")
    show(status)
    clearTimeout(silence)
    // An idle server may be busy building a page, and that endangers nothing.
    const patience = status.level == "idle" ? 8 * SERVER_SILENT_MS : SERVER_SILENT_MS
    silence = setTimeout(() => show(NO_CONTACT), patience)
  })
  // Browsers do not freeze a background tab that holds a lock.
  navigator.locks?.request("pumpamp", {mode: "shared"}, () => new Promise(() => {}))
}
