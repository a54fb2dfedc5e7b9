// A scale or mean-scale hyperprior codec, from the files that convert.py writes. Every step is in
// integers, so every machine makes the same stream and decodes it to the same picture.
#pragma once

#include <fstream>
#include <memory>
#include <string>

#include "pelnet/entropy/gaussian_conditional.hpp"
#include "pelnet/model/load.hpp"
#include "tensors.hpp"

namespace hyperprior {

inline constexpr int side_bits = 13;  ///< A stream has its width and its height in so many bits.
inline constexpr int max_side = 1 << side_bits;
inline constexpr std::size_t header_bytes = 8;  ///< These hold the codec's hash and the two sides.
inline constexpr std::size_t checksum_bytes = 4;

/// This is the 32-bit hash FNV-1a.
struct Hash {
  std::uint32_t value = 0x811c9dc5;

  void add(std::uint64_t number, int bytes) {
    constexpr std::uint32_t prime = 0x01000193;
    for (int i = 0; i < bytes; ++i)
      value = (value ^ static_cast<std::uint8_t>(number >> (8 * i))) * prime;
  }
};

inline Bytes with_checksum(Bytes bytes) {
  Hash hash;
  for (const std::uint8_t byte : bytes) hash.add(byte, 1);
  for (std::size_t i = 0; i < checksum_bytes; ++i)
    bytes.push_back(static_cast<std::uint8_t>(hash.value >> (8 * i)));
  return bytes;
}

/// The distribution of the hyper-latents has a table for each channel.
struct Prior {
  std::vector<std::vector<std::uint32_t>> frequencies;
  std::vector<pelnet::IntegerTable> tables;  ///< These are views of `frequencies`.
};

inline Result<std::shared_ptr<const Prior>> read_prior(const std::string& path, int channels,
                                                       Hash& hash) {
  constexpr int most_symbols = 1 << pelnet::FrequencyTable::max_precision;
  const auto prior = std::make_shared<Prior>();
  prior->frequencies.resize(static_cast<std::size_t>(channels));
  std::ifstream file(path);
  for (std::vector<std::uint32_t>& cumulative : prior->frequencies) {
    std::int32_t least = 0;
    int symbols = 0;
    file >> least >> symbols;
    hash.add(static_cast<std::uint32_t>(least), sizeof least);
    cumulative.resize(static_cast<std::size_t>(std::clamp(symbols, 0, most_symbols)) + 1);
    for (std::uint32_t& total : cumulative) {
      file >> total;
      hash.add(total, sizeof total);
    }
    if (!file || symbols > most_symbols)
      return Status(Error::bad_model, path, " is missing, or lacks the table of a channel");
    PELNET_TRY_VALUE(table, pelnet::IntegerTable::create(cumulative.data(), symbols, least));
    prior->tables.push_back(table);
  }
  return std::shared_ptr<const Prior>(prior);
}

inline Result<Network> read_network(const std::string& path, Hash& hash) {
  PELNET_TRY_VALUE(model, pelnet::load_model(path));
  hash.add(model.hash(), sizeof(std::uint64_t));
  return Network::create(model);
}

inline Status mismatch() {
  return Status(Error::bad_model, "the networks are not the parts of one hyperprior");
}

struct Codec {
  Network analysis;
  Network hyper_analysis;
  Network hyper_synthesis;
  Network synthesis;
  std::shared_ptr<const Prior> prior;
  pelnet::GaussianConditional gaussian;
  Hash hash;  ///< It covers all the files, and a stream records it.
};

inline Result<Codec> read_codec(const std::string& folder) {
  Hash hash;
  PELNET_TRY_VALUE(analysis, read_network(folder + "/analysis.safetensors", hash));
  PELNET_TRY_VALUE(hyper_analysis, read_network(folder + "/hyper_analysis.safetensors", hash));
  PELNET_TRY_VALUE(hyper_synthesis, read_network(folder + "/hyper_synthesis.safetensors", hash));
  PELNET_TRY_VALUE(synthesis, read_network(folder + "/synthesis.safetensors", hash));
  PELNET_TRY_VALUE(prior,
                   read_prior(folder + "/prior.txt", hyper_synthesis.input_channels(), hash));
  PELNET_TRY_VALUE(gaussian, pelnet::GaussianConditional::create());
  if (analysis.input_channels() != 3) return mismatch();
  return Codec{analysis, hyper_analysis, hyper_synthesis, synthesis, prior, gaussian, hash};
}

/// This is the distribution of each latent.
struct Prediction {
  Tensor scales;
  Tensor means;
};

inline Result<Prediction> predict(const Codec& codec, const Tensor& hyper_latents) {
  PELNET_TRY_VALUE(outputs, run(codec.hyper_synthesis, hyper_latents));
  // A scale hyperprior gives no means, so they are 0.
  if (outputs.size() == 1) outputs.push_back({outputs[0].shape, /*unit=*/1});
  if (outputs[1].shape != outputs[0].shape) return mismatch();
  return Prediction{std::move(outputs[0]), std::move(outputs[1])};
}

inline Result<Bytes> compress(const Codec& codec, const Image& image) {
  PELNET_TRY_VALUE(analysed, run(codec.analysis, to_tensor(codec.analysis, image)));
  const Tensor& latents = analysed[0];
  Tensor hyper_input{latents.shape, codec.hyper_analysis.inputs()[0].unit};
  for (std::size_t i = 0; i < latents.values.size(); ++i)
    hyper_input.set(i, latents.get(i, hyper_input.unit));
  PELNET_TRY_VALUE(hyper_analysed, run(codec.hyper_analysis, hyper_input));
  const Tensor& rounded = hyper_analysed[0];
  Tensor hyper_latents = input_for(codec.hyper_synthesis, image, block_side);
  if (rounded.shape != hyper_latents.shape) return mismatch();

  constexpr std::size_t most_bytes_a_value = 11;  // The longest escape takes 80 bits.
  Bytes stream(header_bytes + most_bytes_a_value * (latents.values.size() + rounded.values.size()));
  pelnet::RangeEncoder coder(stream.data(), stream.size());
  coder.put_bypass(codec.hash.value, 32);
  coder.put_bypass(static_cast<std::uint32_t>(image.width - 1), side_bits);
  coder.put_bypass(static_cast<std::uint32_t>(image.height - 1), side_bits);
  for (std::size_t i = 0; i < rounded.values.size(); ++i) {
    const std::int64_t value = rounded.get(i, 1);
    codec.prior->tables[i / rounded.plane_size()].put(coder, static_cast<std::int32_t>(value));
    hyper_latents.set(i, value * hyper_latents.unit);
  }

  PELNET_TRY_VALUE(predicted, predict(codec, hyper_latents));
  const auto& [scales, means] = predicted;
  if (latents.shape != scales.shape) return mismatch();
  for (std::size_t i = 0; i < latents.values.size(); ++i) {
    const std::int64_t value = divide(latents.values[i] - means.get(i, latents.unit), latents.unit);
    codec.gaussian.table(scales.values[i], scales.unit)
        .put(coder, static_cast<std::int32_t>(value));
  }
  PELNET_TRY_VALUE(size, coder.finish());
  stream.resize(size);
  return with_checksum(stream);
}

inline Result<Image> decompress(const Codec& codec, const Bytes& stream) {
  const std::size_t size = stream.size() - std::min(stream.size(), checksum_bytes);
  if (with_checksum({stream.data(), stream.data() + size}) != stream)
    return Status(Error::bad_data, "the stream is damaged, or is not one of this program's");
  pelnet::RangeDecoder coder(stream.data(), size);
  if (coder.get_bypass(32) != codec.hash.value)
    return Status(Error::bad_model, "the stream was made with another codec's files");
  Image image;
  image.width = static_cast<int>(coder.get_bypass(side_bits)) + 1;
  image.height = static_cast<int>(coder.get_bypass(side_bits)) + 1;
  Tensor hyper_latents = input_for(codec.hyper_synthesis, image, block_side);
  for (std::size_t i = 0; i < hyper_latents.values.size(); ++i) {
    const std::int64_t value = codec.prior->tables[i / hyper_latents.plane_size()].get(coder);
    hyper_latents.set(i, value * hyper_latents.unit);
  }

  PELNET_TRY_VALUE(predicted, predict(codec, hyper_latents));
  const auto& [scales, means] = predicted;
  Tensor latents{scales.shape, codec.synthesis.inputs()[0].unit};
  for (std::size_t i = 0; i < latents.values.size(); ++i) {
    const std::int64_t value = codec.gaussian.table(scales.values[i], scales.unit).get(coder);
    latents.set(i, value * latents.unit + means.get(i, latents.unit));
  }
  PELNET_TRY(coder.status());
  PELNET_TRY_VALUE(synthesised, run(codec.synthesis, latents));
  if (synthesised[0].shape != input_for(codec.analysis, image, 1).shape) return mismatch();
  return to_image(synthesised[0], image.width, image.height);
}

}  // namespace hyperprior
