from itertools import pairwise
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.transports import mqtt_packets
from sensors.transports.mqtt_packets import Message, Splitter, message_packet, read_message

messages = st.builds(
    Message,
    st.text(min_size=1, max_size=9),
    st.sampled_from([0, 1, 120, 127, 128, 300, 16_400]).map(lambda size: (bytes(range(256)) * 65)[:size]),
    st.sampled_from([0, 1, 65_535]),
)


def test_a_packet_is_laid_out_as_the_standard_says():
    assert message_packet("a/b", b"hi", 10, retain=True) == b"\x33\x0a\x00\x03a/b\x00\x0a\x00hi"
    assert message_packet("a", bytes(317))[:3] == b"\x30\xc1\x02"  # 321 bytes follow
    with_properties = b"\x32\x0a\x00\x01a\x01\x00\x02\x01\x01hi"
    assert read_message(*Splitter().packets(with_properties)[0]) == ("a", b"hi", 256)


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(st.lists(messages, max_size=6), st.data())
def test_messages_come_out_whole_however_they_are_cut_and_only_the_oversized_are_shortened(sent, data):
    stream = b"".join(message_packet(*message) for message in sent)
    cuts = data.draw(st.lists(st.integers(0, len(stream)) | st.integers(0, 600), max_size=30))
    splitter, edges = Splitter(), [0, *sorted(cuts), max([len(stream), *cuts])]
    with patch.object(mqtt_packets, "LARGEST_READ", 1000):
        read = [read_message(*found) for a, b in pairwise(edges) for found in splitter.packets(stream[a:b])]
    assert all(len(message.payload) < 1000 for message in read)
    assert [(t, p[:900], n) for t, p, n in read] == [(t, p[:900], n) for t, p, n in sent]
