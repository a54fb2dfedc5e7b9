// One call of any network, on random inputs.
#pragma once

#include <algorithm>
#include <memory>

#include "check/support/data.hpp"
#include "pelnet/model/network.hpp"

namespace check {

/// T is float, or std::int16_t for an integer model.
template <class T>
class NetworkCall {
 public:
  /// `size` gives the sides that the model leaves open. Its batch has one item.
  static pelnet::Result<std::shared_ptr<NetworkCall>> create(const pelnet::Network& network,
                                                             pelnet::Size size,
                                                             const pelnet::Context& context) {
    std::vector<pelnet::TensorShape> shapes;
    for (const pelnet::NetworkPort& port : network.inputs()) shapes.push_back(shape_of(port, size));
    PELNET_TRY_VALUE(sizes, network.measure(shapes, context));

    const std::shared_ptr<NetworkCall> call(new NetworkCall(network, context));
    Random random(1);
    for (std::size_t i = 0; i < shapes.size(); ++i) {
      std::vector<T>& values = call->in_.emplace_back(shapes[i].count());
      for (T& value : values) value = random_value(random, network.inputs()[i]);
      call->in_views_.push_back({values.data(), shapes[i]});
    }
    for (const pelnet::TensorShape& shape : sizes.outputs)
      call->out_views_.push_back({call->out_.emplace_back(shape.count()).data(), shape});
    call->scratch_.resize(sizes.scratch_size);
    return call;
  }

  pelnet::Status run() { return network_.run<T>(in_views_, out_views_, scratch_, context_); }

  const pelnet::TensorShape& first_input_shape() const { return in_views_[0].shape; }
  const std::vector<std::vector<T>>& outputs() const { return out_; }
  std::size_t scratch_size() const { return scratch_.size(); }

 private:
  NetworkCall(pelnet::Network network, const pelnet::Context& context)
      : network_(std::move(network)), context_(context) {}

  /// The last open side gets the width, and the one before it the height.
  static pelnet::TensorShape shape_of(const pelnet::NetworkPort& port, pelnet::Size size) {
    pelnet::TensorShape shape = port.shape;
    if (shape.rank > 1 && shape.sides[0] == 0) shape.sides[0] = 1;
    int next_side = size.width;
    for (int axis = shape.rank - 1; axis >= 0; --axis) {
      if (shape.sides[axis] != 0) continue;
      shape.sides[axis] = next_side;
      next_side = size.height;
    }
    return shape;
  }

  /// Returns a value in 0..1, or an integer model's own number for one.
  static T random_value(Random& random, const pelnet::NetworkPort& port) {
    if constexpr (std::is_integral_v<T>) {
      return static_cast<T>(random.between(0, std::clamp<int>(port.unit, UINT8_MAX, INT16_MAX)));
    } else {
      return 0.5F + random.real(0.5F);
    }
  }

  pelnet::Network network_;
  pelnet::Context context_;
  std::vector<std::vector<T>> in_;
  std::vector<std::vector<T>> out_;
  std::vector<pelnet::TensorView<const T>> in_views_;
  std::vector<pelnet::TensorView<T>> out_views_;
  std::vector<std::byte> scratch_;
};

}  // namespace check
