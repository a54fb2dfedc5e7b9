// The dense layer that takes a diagonal's features to the mixer's inputs. band.hpp includes this
// once for each ISA level.

/// The micro-kernel computes four outputs for `vectors` vectors of rows.
template <class S>
struct DenseTile {
  using I = typename S::I;
  using P = Products<S>;
  static constexpr int channels = 4;
  static constexpr int vectors = 2;
  static constexpr int rows = vectors * S::lanes;
  I sums[channels][vectors];

  PELNET_INLINE DenseTile(const FeatureLayer& layer, const Diagonal& diagonal, int first_channel,
                          int place) {
    const Word* const biases =
        (P::biases_bytes ? layer.offset_biases : layer.biases) + first_channel;
    const Word* const weights = layer.weights + first_channel * feature_count / 4;
    const auto add_words = [&](auto& accumulators, int first_word) PELNET_INLINE_LAMBDA {
      PELNET_UNROLL
      for (int word = first_word; word < feature_count / 4; ++word)
        P::add_bytes(accumulators, diagonal.features[word] + place, weights + channels * word);
    };
    if constexpr (P::sums_bytes_in_runs) {
      typename P::RunSum run[channels][vectors];
      P::start_run(run, diagonal.features[0] + place, weights);
      add_words(run, /*first_word=*/1);
      unrolled<channels, vectors>([&](int c, int v) PELNET_INLINE_LAMBDA {
        sums[c][v] = P::add_run(I(biases[c]), run[c][v]);
      });
    } else {
      P::fill(sums, biases);
      add_words(sums, /*first_word=*/0);
    }
  }

  /// Returns two outputs in each word, after the activation.
  PELNET_INLINE I pair(int first_channel, int v) const {
    return Halves<S>(S::pack16(sums[first_channel][v], sums[first_channel + 1][v]))
        .at_least(0)
        .words;
  }
};

/// Sets `diagonal.mixer_in` from `diagonal.features`.
template <class S>
PELNET_NOINLINE void run_network(const FeatureLayer& layer, Diagonal& diagonal) {
  using Tile = DenseTile<S>;
  constexpr int pairs = mixer_inputs / 2;
  static_assert(pairs == 4);
  for (int place = 0; place < band_rows; place += Tile::rows) {
    typename S::I outputs[Tile::vectors][pairs];
    PELNET_UNROLL
    for (int pair = 0; pair < pairs; pair += 2) {
      const Tile tile(layer, diagonal, 2 * pair, place);
      PELNET_UNROLL
      for (int v = 0; v < Tile::vectors; ++v) {
        outputs[v][pair] = tile.pair(0, v);
        outputs[v][pair + 1] = tile.pair(2, v);
      }
    }
    // The mixer takes one sample at a time, so two rounds of interleaving bring each row's outputs
    // together.
    PELNET_UNROLL
    for (int v = 0; v < Tile::vectors; ++v) {
      auto& words = outputs[v];
      S::zip(words[0], words[2]);
      S::zip(words[1], words[3]);
      S::zip(words[0], words[1]);
      S::zip(words[2], words[3]);
      PELNET_UNROLL
      for (int i = 0; i < pairs; ++i) {
        const int first_input = (place + v * S::lanes) * mixer_inputs + i * Halves<S>::size;
        S::store(diagonal.mixer_in + first_input, words[i]);
      }
    }
  }
}
