# The tests of HPACK are held against an encoder that is not ours.

$(BUILD)/tests/unit/test_http2: LDLIBS += -lnghttp2
