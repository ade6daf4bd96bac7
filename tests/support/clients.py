"""A visitor of the app without a browser: it speaks Streamlit's protocol over a WebSocket."""

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect


class Visitor:
    def __init__(self, url, page, query=""):
        address = f"{url.replace('http', 'ws')}/_stcore/stream"
        self._link = connect(
            address,
            subprotocols=["streamlit"],
            max_size=None,
            proxy=None,
            open_timeout=60,
            ping_interval=None,
        ).__enter__()
        self._page, self._query, self._values = page, query, {}
        self.received = b""
        self.rerun()

    def close(self):
        self._link.close()

    def rerun(self, *once):
        message = BackMsg()
        message.rerun_script.page_name = self._page
        message.rerun_script.query_string = self._query
        message.rerun_script.widget_states.widgets.extend([*self._values.values(), *once])
        self._link.send(message.SerializeToString())
        while True:
            reply = ForwardMsg.FromString(raw := self._link.recv(120))
            self.received += raw
            kind = reply.WhichOneof("type")
            if kind == "new_session":
                self._placed = {}
            elif kind == "page_info_changed":
                self._query = reply.page_info_changed.query_string
            elif kind == "delta":
                self._placed[tuple(reply.metadata.delta_path)] = reply.delta
            elif kind == "script_finished" and reply.script_finished == reply.FINISHED_SUCCESSFULLY:
                assert not self.elements("exception"), self.elements("exception")
                return

    def elements(self, kind):
        found = (self._placed[path].new_element for path in sorted(self._placed))
        return [getattr(each, kind) for each in found if each.WhichOneof("type") == kind]

    @property
    def text(self):
        parts = [
            each.body for kind in ("markdown", "alert", "heading") for each in self.elements(kind)
        ]
        parts += [each.text for each in self.elements("progress")]
        return "\n".join(parts).replace("\\", "").replace("\u2060", "")

    def widget(self, kind, label):
        return next(each for each in self.elements(kind) if label in each.label.replace("\\", ""))

    def set(self, widget, **value):
        self._values[widget.id] = WidgetState(id=widget.id, **value)

    def type(self, label, text):
        self.set(self.widget("text_input", label), string_value=text)

    def press(self, label):
        button = self.widget("button", label) if isinstance(label, str) else label
        self.rerun(WidgetState(id=button.id, trigger_value=True))

    def open_tab(self, label):
        blocks = (self._placed[path].add_block for path in sorted(self._placed))
        self.set(
            next(each.tab_container for each in blocks if each.tab_container.id), string_value=label
        )
        self.rerun()

    def sign_in(self, student, code):
        self.type("Your id", student)
        self.type("access code", code)
        self.press("Sign in")
