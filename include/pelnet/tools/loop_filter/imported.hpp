// What LoopFilter knows of an imported filter.
//
// The code behind this interface needs every operator of the engine, so it is in
// ../imported_filter.hpp. A host that does not include that header neither compiles nor links it.
#pragma once

#include <vector>

#include "pelnet/core/context.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/core/tensor.hpp"
#include "pelnet/tools/filter_input.hpp"
#include "pelnet/tools/loop_filter/read_area.hpp"

namespace pelnet::detail::filter {

/// The `tool` of a weights file whose inputs and outputs state what they hold.
inline constexpr const char* imported_tool = "imported_filter";

/// LoopFilter has checked `in`, `out`, the region and the QP, but not the further inputs.
struct ImportedCall {
  UntypedPicture in;
  ListView<FilterInput> further;
  UntypedPicture out;
  Rect region;
  int qp;
};

class ImportedFilter {
 public:
  virtual ~ImportedFilter() = default;

  virtual bool is_float() const = 0;
  virtual const std::vector<FilterPort>& further_inputs() const = 0;
  virtual ReadArea read_area() const = 0;
  virtual std::size_t scratch_size(const Context& context) const = 0;
  virtual Status apply(const ImportedCall& call, const Scratch& scratch,
                       const Context& context) const = 0;
};

}  // namespace pelnet::detail::filter
