// The decoder of one frame.
#pragma once

#include "pelnet/tools/depth_codec/stripe.hpp"

namespace pelnet::detail::pld {

class FrameDecoder {
 public:
  FrameDecoder(int width, int height, const Context& context, Arena& arena)
      : workers_(width, height, context, arena),
        table_{arena.take<std::uint16_t>(value_count), 0},
        stripes_(arena.take<StripeEntry>(most_stripes)),
        decoded_(arena.take<bool>(most_stripes)) {}

  /// `header` is that of `frame`, which is whole and intact.
  template <class T>
  Status decode(const BandKernels& kernels, const Weights& weights, const Header& header,
                const std::uint8_t* frame, const Sink<T>& sink) {
    PELNET_TRY(read_directory(header, frame, stripes_));
    PELNET_TRY(
        read_table(frame + table_offset(header), header.table_size, header.bit_depth, table_));
    workers_.run(header.stripes(), [&](int index, int worker) {
      const StripeEntry& stripe = stripes_[index];
      const std::uint8_t* const data = frame + stripe.offset;
      if (stripe.stored) {
        unpack_rows(data, stripe.top, stripe.rows, header.bit_depth, sink);
        decoded_[index] = true;
      } else {
        decoded_[index] =
            workers_.coder(worker).decode(kernels, weights, data, stripe, table_, sink);
      }
    });
    for (int index = 0; index < header.stripes(); ++index) {
      if (!decoded_[index]) return Status(Error::bad_data, "stripe ", index, " does not decode");
    }
    return {};
  }

 private:
  Workers workers_;
  ValueTable table_;
  StripeEntry* stripes_;
  bool* decoded_;  ///< It says for each stripe whether its data was that of a stripe.
};

}  // namespace pelnet::detail::pld
