// A model: the contents of a weights file, from which tools are created.
#pragma once

#include "pelnet/model/content_hash.hpp"
#include "pelnet/model/model_data.hpp"

namespace pelnet {

/// A model is immutable and cheap to copy. load_model(), parse_model() and embedded_model() make
/// one. Tools keep no reference to it.
class Model {
 public:
  PELNET_COLD explicit Model(detail::ModelData data)
      : hash_(detail::ContentHash(data).value()),
        data_(std::make_shared<const detail::ModelData>(std::move(data))) {}

  const std::string& name() const { return data_->name; }
  /// Returns the tool that the model is made for, such as "loop_filter".
  const std::string& tool() const { return data_->tool; }
  /// The hash is the same for both encodings and under any name. Record it in streams that need the
  /// model.
  std::uint64_t hash() const { return hash_; }
  /// Lists what was unknown in a file of version 1, and was ignored. In later versions that is an
  /// error.
  const std::vector<std::string>& warnings() const { return data_->warnings; }

  /// This is not part of the stable interface.
  const detail::ModelData& data() const { return *data_; }

 private:
  std::uint64_t hash_;
  std::shared_ptr<const detail::ModelData> data_;
};

}  // namespace pelnet
