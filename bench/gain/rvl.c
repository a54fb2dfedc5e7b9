/* RVL, the run-length and variable-length depth codec of Wilson, "Fast lossless depth image
 * compression", 2017. depth_codec.py compiles this, to measure it beside pelnet.
 *
 * The data is a run of holes, a run of other samples, and those samples' differences, in turn. Each
 * number is in nibbles of three bits and a flag that says whether more follow. */
#include <stddef.h>
#include <stdint.h>

typedef struct Nibbles {
  uint32_t* next_word;
  uint32_t word;
  int count; /* So many nibbles of `word` are written, or are still to be read. */
} Nibbles;

static inline void put(Nibbles* out, uint32_t number) {
  do {
    const uint32_t more = number > 7 ? 8 : 0;
    out->word = out->word << 4 | more | (number & 7);
    number >>= 3;
    if (++out->count == 8) {
      *out->next_word++ = out->word;
      out->count = 0;
    }
  } while (number != 0);
}

static inline uint32_t get(Nibbles* in) {
  uint32_t number = 0;
  for (int shift = 0;; shift += 3) {
    if (in->count == 0) {
      in->word = *in->next_word++;
      in->count = 8;
    }
    const uint32_t nibble = in->word >> 28;
    in->word <<= 4;
    --in->count;
    number |= (nibble & 7) << shift;
    if (nibble < 8) return number;
  }
}

/* Returns the bytes that it wrote. `words` has room for one word a sample, and one more. */
int rvl_encode(const uint16_t* samples, int count, uint32_t* words) {
  Nibbles out = {words, 0, 0};
  int last = 0;
  for (int at = 0; at < count;) {
    const int first_hole = at;
    while (at < count && samples[at] == 0) ++at;
    int end = at;
    while (end < count && samples[end] != 0) ++end;
    put(&out, (uint32_t)(at - first_hole));
    put(&out, (uint32_t)(end - at));
    for (; at < end; ++at) {
      const int difference = samples[at] - last;
      put(&out, (uint32_t)difference << 1 ^ (uint32_t)(difference >> 31));
      last = samples[at];
    }
  }
  if (out.count > 0) *out.next_word++ = out.word << 4 * (8 - out.count);
  return 4 * (int)(out.next_word - words);
}

void rvl_decode(uint32_t* words, int count, uint16_t* samples) {
  Nibbles in = {words, 0, 0};
  uint32_t last = 0;
  for (int at = 0; at < count;) {
    for (uint32_t holes = get(&in); holes > 0; --holes) samples[at++] = 0;
    for (uint32_t others = get(&in); others > 0; --others) {
      const uint32_t folded = get(&in);
      last += folded >> 1 ^ (0 - (folded & 1));
      samples[at++] = (uint16_t)last;
    }
  }
}
