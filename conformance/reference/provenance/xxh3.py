"""XXH3-64 with seed 0 and the default secret, which has a way for each range of lengths."""

import numpy as np
from numpy.typing import NDArray

MASK = (1 << 64) - 1
PRIME32_1 = 0x9E3779B1
PRIME32_2 = 0x85EBCA77
PRIME32_3 = 0xC2B2AE3D
PRIME64_1 = 0x9E3779B185EBCA87
PRIME64_2 = 0xC2B2AE3D27D4EB4F
PRIME64_3 = 0x165667B19E3779F9
PRIME64_4 = 0x85EBCA77C2B2AE63
PRIME64_5 = 0x27D4EB2F165667C5
PRIME_MX1 = 0x165667919E3779F9
PRIME_MX2 = 0x9FB21C651E98DF25
SECRET = bytes.fromhex(
    "b8fe6c3923a44bbe7c01812cf721ad1cded46de9839097db7240a4a4b7b3671f"
    "cb79e64eccc0e578825ad07dccff7221b8084674f743248ee03590e6813a264c"
    "3c2852bb91c300cb88d0658b1b532ea371644897a20df94e3819ef46a9deacd8"
    "a8fa763fe39c343ff9dcbbc7c70b4f1d8a51e04bcdb45931c89f7ec9d9787364"
    "eac5ac8334d3ebc3c581a0fffa1363eb170ddd51b7f0da49d316552629d4689e"
    "2b16be587d47a1fc8ff8b8d17ad031ce45cb3a8f95160428afd7fbcabb4b407e"
)
STRIPE = 64  # bytes
BLOCK = 16 * STRIPE

Lanes = NDArray[np.uint64]  # whose arithmetic wraps


def xxh3_64(data: bytes) -> int:
    if not data:
        return xxh64_avalanche(u64(SECRET, 56) ^ u64(SECRET, 64))
    if len(data) <= 3:
        return hash_1_to_3(data)
    if len(data) <= 8:
        return hash_4_to_8(data)
    if len(data) <= 16:
        return hash_9_to_16(data)
    if len(data) <= 128:
        return hash_17_to_128(data)
    if len(data) <= 240:
        return hash_129_to_240(data)
    return hash_long(data)


def hash_1_to_3(data: bytes) -> int:
    combined = data[-1] | len(data) << 8 | data[0] << 16 | data[len(data) >> 1] << 24
    return xxh64_avalanche(combined ^ u32(SECRET, 0) ^ u32(SECRET, 4))


def hash_4_to_8(data: bytes) -> int:
    value = u32(data, len(data) - 4) | u32(data, 0) << 32
    value ^= u64(SECRET, 8) ^ u64(SECRET, 16)
    value ^= rotated(value, 49) ^ rotated(value, 24)
    value = value * PRIME_MX2 & MASK
    value ^= (value >> 35) + len(data)
    value = value * PRIME_MX2 & MASK
    return value ^ value >> 28


def hash_9_to_16(data: bytes) -> int:
    low = u64(data, 0) ^ u64(SECRET, 24) ^ u64(SECRET, 32)
    high = u64(data, len(data) - 8) ^ u64(SECRET, 40) ^ u64(SECRET, 48)
    swapped = int.from_bytes(low.to_bytes(8, "little"), "big")
    return avalanche(len(data) + swapped + high + folded_product(low, high))


def hash_17_to_128(data: bytes) -> int:
    total = len(data) * PRIME64_1
    for n in range((len(data) + 31) // 32):
        total += mix(data, 16 * n, 32 * n)
        total += mix(data, len(data) - 16 * (n + 1), 32 * n + 16)
    return avalanche(total)


def hash_129_to_240(data: bytes) -> int:
    total = len(data) * PRIME64_1
    total = avalanche(total + sum(mix(data, 16 * n, 16 * n) for n in range(8)))
    total += sum(mix(data, 16 * n, 16 * (n - 8) + 3) for n in range(8, len(data) // 16))
    return avalanche(total + mix(data, len(data) - 16, 119))


def hash_long(data: bytes) -> int:
    first = [PRIME32_3, PRIME64_1, PRIME64_2, PRIME64_3, PRIME64_4, PRIME32_2, PRIME64_5, PRIME32_1]
    sums = np.array(first, np.uint64)
    keys = np.concatenate([lanes(SECRET[8 * n : 8 * n + STRIPE]) for n in range(16)])
    # The stripe that holds the last byte is taken apart, even if it is whole.
    leading = data[: (len(data) - 1) // STRIPE * STRIPE]
    for start in range(0, len(leading), BLOCK):
        stripes = lanes(leading[start : start + BLOCK])
        sums += accumulated(stripes, keys[: len(stripes)])
        if len(stripes) == 16:
            sums ^= sums >> np.uint64(47)
            sums ^= lanes(SECRET[-STRIPE:])[0]
            sums *= np.uint64(PRIME32_1)
    sums += accumulated(lanes(data[-STRIPE:]), lanes(SECRET[-STRIPE - 7 : -7]))
    merged = sum(mix(sums.astype("<u8").tobytes(), 16 * n, 11 + 16 * n) for n in range(4))
    return avalanche(len(data) * PRIME64_1 + merged)


def lanes(data: bytes) -> Lanes:
    """Indexed [stripe, lane]."""
    return np.frombuffer(data, "<u8").reshape(-1, 8)


def accumulated(stripes: Lanes, keys: Lanes) -> Lanes:
    keyed = stripes ^ keys
    products = (keyed & np.uint64(0xFFFFFFFF)) * (keyed >> np.uint64(32))
    neighbours = stripes[:, np.arange(8) ^ 1]
    return (products + neighbours).sum(axis=0)


def mix(data: bytes, offset: int, secret_offset: int) -> int:
    low = u64(data, offset) ^ u64(SECRET, secret_offset)
    high = u64(data, offset + 8) ^ u64(SECRET, secret_offset + 8)
    return folded_product(low, high)


def folded_product(one: int, other: int) -> int:
    product = one * other
    return (product & MASK) ^ (product >> 64)


def avalanche(value: int) -> int:
    value &= MASK
    value = (value ^ value >> 37) * PRIME_MX1 & MASK
    return value ^ value >> 32


def xxh64_avalanche(value: int) -> int:
    value = (value ^ value >> 33) * PRIME64_2 & MASK
    value = (value ^ value >> 29) * PRIME64_3 & MASK
    return value ^ value >> 32


def rotated(value: int, bits: int) -> int:
    return (value << bits | value >> (64 - bits)) & MASK


def u32(data: bytes, offset: int) -> int:
    return int.from_bytes(data[offset : offset + 4], "little")


def u64(data: bytes, offset: int) -> int:
    return int.from_bytes(data[offset : offset + 8], "little")
