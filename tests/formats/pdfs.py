"""Small PDF files, written out by hand so that a test can say exactly what is on the page."""

import hashlib
import zlib

import numpy as np

_PADDING = bytes.fromhex("28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a")


def picture(pixels):
    pixels = np.asarray(pixels, np.uint8)
    head = f"/Subtype/Image/Width {pixels.shape[1]}/Height {pixels.shape[0]}"
    return f"{head}/ColorSpace/DeviceGray/BitsPerComponent 8", pixels.tobytes()


def form(content, matrix="1 0 0 1 0 0"):
    return f"/Subtype/Form/BBox[-9999 -9999 9999 9999]/Matrix[{matrix}]/Resources 4 0 R", content.encode()


def pdf(content, *objects, size=(144, 72), page="", password=None):
    """One page, whose content calls `objects` /X0, /X1 and so on. With a password it has 40-bit RC4."""
    names = "".join(f"/X{number} {number + 6} 0 R" for number in range(len(objects)))
    bodies = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {size[0]} {size[1]}]{page}".encode()
        + b"/Resources 4 0 R/Contents 5 0 R>>",
        f"<</XObject<<{names}>>/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>".encode(),
    ]
    key, locking = None, ""
    if password is not None:
        key = hashlib.md5((password.encode() + _PADDING)[:32] + bytes(32) + b"\xfc\xff\xff\xffid").digest()[
            :5
        ]
        check = _rc4(key, _PADDING).hex()
        locking = f"/ID[(id)(id)]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<{'00' * 32}>/U<{check}>>>"
    for number, (head, data) in enumerate([("", content.encode()), *objects], 5):
        data = zlib.compress(data)
        if key:
            data = _rc4(hashlib.md5(key + bytes([number, 0, 0, 0, 0])).digest()[:10], data)
        bodies.append(
            f"<<{head}/Filter/FlateDecode/Length {len(data)}>>stream\n".encode() + data + b"\nendstream"
        )
    file, table = b"%PDF-1.4\n", f"xref\n0 {len(bodies) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(bodies, 1):
        table += f"{len(file):010} 00000 n \n"
        file += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    trailer = f"trailer<</Size {len(bodies) + 1}/Root 1 0 R{locking}>>\nstartxref\n{len(file)}\n%%EOF\n"
    return file + (table + trailer).encode()


def _rc4(key, data):
    state, other, coded = list(range(256)), 0, bytearray()
    for one in range(256):
        other = (other + state[one] + key[one % len(key)]) % 256
        state[one], state[other] = state[other], state[one]
    other = 0
    for count, byte in enumerate(data, 1):
        one = count % 256
        other = (other + state[one]) % 256
        state[one], state[other] = state[other], state[one]
        coded.append(byte ^ state[(state[one] + state[other]) % 256])
    return bytes(coded)
