// The Stop button, and the rig's state beside it. Both go by Stop's own line, or else by the tab's session.

{
  const ANSWER_MS = 1000, SERVER_SILENT_MS = 8000, SESSION_SILENT_MS = 60000
  const NO_CONTACT = {
    level: "alarm",
    state: "No contact",
    notice: "The server does not answer, so this Stop may not get through. If the rig runs, use the hardware stop.",
  }
  const NO_SESSION = "This page has lost its connection, and only Stop still works. Reload it."
  const [corner, state, stop, notice] = [".corner", ".state", ".stop", ".notice"].map(s => document.querySelector(s))
  let shown = {}, closed = "", line = null, lineHeardAt = -Infinity, pingedAt = Infinity, silence, unanswered

  const show = status => {
    if (JSON.stringify(status) == JSON.stringify(shown)) return
    shown = status
    if (status.notice != closed) closed = ""
    corner.dataset.level = status.level
    state.textContent = status.state
    notice.firstChild.textContent = status.notice
    notice.hidden = !status.notice || status.notice == closed
  }

  const heard = (status, patience) => {
    show(status)
    clearTimeout(silence)
    silence = setTimeout(() => show(NO_CONTACT), patience)
  }

  const connect = () => {
    const socket = new WebSocket(new URL("stop", location.href).href.replace(/^http/, "ws"))
    socket.onopen = () => { line = socket }
    socket.onclose = () => {
      line = null
      setTimeout(connect, 2 * ANSWER_MS)
    }
    socket.onmessage = ({data}) => {
      if (data == "stopping") return clearTimeout(unanswered)
      const status = JSON.parse(data)
      lineHeardAt = performance.now()
      if (lineHeardAt > pingedAt + SESSION_SILENT_MS) status.notice ||= NO_SESSION
      heard(status, SERVER_SILENT_MS)
    }
  }

  pumpamp.pinged = status => {
    pingedAt = performance.now()
    // A session is silent while it builds a page, which endangers nothing on an idle rig.
    if (pingedAt > lineHeardAt + 2 * ANSWER_MS) heard(status, status.level == "idle" ? SESSION_SILENT_MS : SERVER_SILENT_MS)
  }

  stop.onclick = () => {
    const bySession = () => pumpamp.session?.send_msg("stop")
    if (line) {
      line.send("stop")
      clearTimeout(unanswered)
      unanswered = setTimeout(bySession, ANSWER_MS)
    } else {
      bySession()
    }
    closed = ""
    if (shown.level != "alarm") show({...shown, state: "Stopping…"})
  }

  notice.lastChild.onclick = () => {
    closed = shown.notice
    notice.hidden = true
  }

  if ("line" in corner.dataset) connect()
  // Browsers do not freeze a background tab that holds a lock.
  navigator.locks?.request("pumpamp", {mode: "shared"}, () => new Promise(() => {}))
}
