// The kernels other than convolution, one call each on data in the first-level cache.
#include "pelnet/kernels/dense.hpp"
#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/depth_intra/kernels/fields.hpp"
#include "pelnet/tools/depth_intra/kernels/sigmoid.hpp"
#include "pelnet/tools/depth_intra/kernels/softmax.hpp"
#include "pelnet/tools/interpolate/kernels/separable.hpp"
#include "support.hpp"

namespace {

using namespace pelnet::detail;
constexpr int count = 256;

struct alignas(64) Data {
  Word in[32 * count] = {}, out[32 * count] = {};
  float reals[count] = {}, results[count] = {};
  std::uint16_t samples[2 * count] = {};
};

template <class Table, class Call>
bool add(const std::string& name, const Call& call) {
  return bench::on_every_level("kernel/" + name, [=](benchmark::State& state, pelnet::Isa isa) {
    const Table& table = table_at<Table>(isa);
    const auto data = std::make_unique<Data>();
    for ([[maybe_unused]] auto iteration : state) call(table, *data);
    state.SetItemsProcessed(state.iterations() * count);
  });
}

[[maybe_unused]] const bool kernels_registered[] = {
    add<SoftmaxKernels>("softmax32/i16",
                        [](auto& k, Data& d) {
                          k.softmax({d.in, d.in, count + 16, 16, count, d.out, count + 16});
                        }),
    add<SigmoidKernels>("sigmoid/i16",
                        [](auto& k, Data& d) { k.sigmoid(d.in, count, 0, 1000, d.out); }),
    add<DenseKernels>(
        "dense64/i16",
        [](auto& k, Data& d) {
          k.dense({d.in, d.in, d.in, 32, 8, 8, 0}, d.in, 0, count / dense_panel, d.out);
        }),
    add<FieldKernels>("render/i16",
                      [](auto& k, Data& d) {
                        const Word* planes[10];
                        std::fill_n(planes, 10, d.in);
                        k.render({planes, 10, d.in, count, 100, 100, 255}, d.out);
                      }),
    add<SeparableKernels>(
        "separable/i16",
        [](auto& k, Data& d) {
          k.filter({d.in + 4 * count, count + 16, d.in, count + 16, count}, d.out, d.out + count);
        }),
    add<RowKernels>("zip", [](auto& k, Data& d) { k.zip(d.in, d.in + count, count, d.out); }),
    add<RowKernels>("unzip", [](auto& k, Data& d) { k.unzip(d.in, count, d.out, d.out + count); }),
    add<RowKernels>("from_samples",
                    [](auto& k, Data& d) { k.from_samples(d.samples, count, {}, 255, d.out); }),
    add<RowKernels>("add_to_samples",
                    [](auto& k, Data& d) { k.add_to_samples(d.in, count, {}, 255, d.samples); }),
    add<FloatKernels>("dot/f32",
                      [](auto& k, Data& d) { d.results[0] = k.dot(d.reals, d.reals, count); }),
    add<FloatKernels>("softmax/f32",
                      [](auto& k, Data& d) { k.softmax(d.reals, count, d.results); }),
    add<FloatKernels>("sigmoid/f32",
                      [](auto& k, Data& d) { k.sigmoid(d.reals, count, d.results); }),
    add<FloatKernels>("prelu/f32",
                      [](auto& k, Data& d) { k.prelu(d.reals, d.reals, count, d.results); }),
};

}  // namespace
