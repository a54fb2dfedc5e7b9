// The dense layers that take a step's features to the mixer's inputs. band.hpp includes this once
// for each ISA level.

/// The micro-kernel computes one word of outputs, which is four channels, for `vectors` vectors of
/// rows.
template <class S>
struct DenseTile {
  using I = typename S::I;
  using P = Products<S>;
  static constexpr int channels = 4;
  static constexpr int room = !P::sums_bytes_in_runs && P::vector_registers >= 32 ? 4 : 2;
  static constexpr int vectors = room < band_rows / S::lanes ? room : band_rows / S::lanes;
  static constexpr int rows = vectors * S::lanes;
  I sums[channels][vectors];

  PELNET_INLINE DenseTile(const ByteLayer& layer, const Activations& in, int group, int row) {
    const Word* const biases =
        (P::biases_bytes ? layer.offset_biases : layer.biases) + channels * group;
    const Word* const weights = layer.weights + group * layer.inputs;
    const int words = layer.inputs / 4;
    const auto add_two_words = [&](auto& accumulators, int word) PELNET_INLINE_LAMBDA {
      P::add_bytes(accumulators, in.words[word] + row, weights + channels * word);
      P::add_bytes(accumulators, in.words[word + 1] + row, weights + channels * (word + 1));
    };
    if constexpr (P::sums_bytes_in_runs) {
      typename P::RunSum run[channels][vectors];
      P::start_run(run, in.words[0] + row, weights);
      P::add_bytes(run, in.words[1] + row, weights + channels);
      for (int word = 2; word < words; word += 2) add_two_words(run, word);
      unrolled<channels, vectors>([&](int c, int v) PELNET_INLINE_LAMBDA {
        sums[c][v] = P::add_run(I(biases[c]), run[c][v]);
      });
    } else {
      P::fill(sums, biases);
      for (int word = 0; word < words; word += 2) add_two_words(sums, word);
    }
  }
};

template <class S>
void run_hidden_layer(const ByteLayer layer, const Activations& in, Activations& out) {
  using I = typename S::I;
  using Tile = DenseTile<S>;
  // pack8() saturates at 255, so it gets twice the activation, and its bytes are then halved.
  const typename S::Count shift = S::count(layer.shift - 1);
  const I seven_bits(0x7f7f7f7f);
  for (int group = 0; group < layer.outputs / 4; ++group) {
    for (int row = 0; row < band_rows; row += Tile::rows) {
      const Tile tile(layer, in, group, row);
      PELNET_UNROLL
      for (int v = 0; v < Tile::vectors; ++v) {
        const I bytes = S::pack8(
            S::shift_right(tile.sums[0][v], shift), S::shift_right(tile.sums[1][v], shift),
            S::shift_right(tile.sums[2][v], shift), S::shift_right(tile.sums[3][v], shift));
        S::store(out.words[group] + row + v * S::lanes, (bytes >> 1) & seven_bits);
      }
    }
  }
}

/// This layer's words hold two channels of 16 bits.
template <class S>
void run_last_layer(const ByteLayer layer, const Activations& in, Activations& out) {
  using Tile = DenseTile<S>;
  const typename S::Count shift = S::count(layer.shift);
  for (int group = 0; group < mixer_inputs / 4; ++group) {
    for (int row = 0; row < band_rows; row += Tile::rows) {
      const Tile tile(layer, in, group, row);
      PELNET_UNROLL
      for (int i = 0; i < 2 * Tile::vectors; ++i) {
        const int pair = i % 2;
        const int v = i / 2;
        const Halves<S> both(S::pack16(S::shift_right(tile.sums[2 * pair][v], shift),
                                       S::shift_right(tile.sums[2 * pair + 1][v], shift)));
        S::store(out.words[2 * group + pair] + row + v * S::lanes,
                 both.at_least(0).at_most(largest_mixer_input).words);
      }
    }
  }
}

/// Transposes a square of words. Each round of interleaving moves one bit of a word's row index to
/// its column index.
template <class S>
PELNET_INLINE void transpose(typename S::I (&square)[S::lanes]) {
  PELNET_UNROLL
  for (int apart = S::lanes / 2; apart > 0; apart /= 2) {
    PELNET_UNROLL
    for (int i = 0; i < S::lanes; ++i) {
      if ((i & apart) == 0) S::zip(square[i], square[i + apart]);
    }
  }
}

/// Sets `step.mixer_in` from `step.features`.
template <class S>
void run_network(const ByteLayer* layers, int count, Step& step) {
  const Activations* in = &step.features;
  for (int i = 0; i < count - 1; ++i) {
    run_hidden_layer<S>(layers[i], *in, step.hidden[i % 2]);
    in = &step.hidden[i % 2];
  }
  Activations& last = step.hidden[(count - 1) % 2];
  run_last_layer<S>(layers[count - 1], *in, last);

  // The mixer takes one sample at a time, so each row's channels are brought together.
  constexpr int even_rows = band_rows / 2;
  for (int place = 0; place < band_rows; place += S::lanes) {
    const int first_row = 2 * (place % even_rows) + place / even_rows;
    for (int word = 0; word < mixer_inputs / 2; word += S::lanes) {
      typename S::I square[S::lanes];
      PELNET_UNROLL
      for (int i = 0; i < S::lanes; ++i) square[i] = S::load(last.words[word + i] + place);
      transpose<S>(square);
      PELNET_UNROLL
      for (int i = 0; i < S::lanes; ++i)
        S::store(step.mixer_in[first_row + 2 * i] + 2 * word, square[i]);
    }
  }
}
