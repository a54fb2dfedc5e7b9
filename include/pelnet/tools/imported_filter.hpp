// Makes a LoopFilter of a network whose inputs and outputs were described at import
// (docs/reference/imported_filters.md).
//
// Such a network may use every operator of the engine. This header is apart from loop_filter.hpp
// so that a host of the shipped filters does not compile and link those.
//
// Its parts are in the folder of the same name:
//
//     description.hpp       reads what each channel holds from the weights file
//     conversion.hpp        scales between the host's numbers and the network's
//     sources.hpp           checks a call's inputs, and finds each plane that a channel reads
//     channel_rows.hpp      moves one row of one channel in or out
//     described_filter.hpp  has what the next two share
//     streamed.hpp          runs a network of convolutions row by row
//     in_blocks.hpp         runs any network block by block
#pragma once

#include "pelnet/model/network.hpp"
#include "pelnet/tools/imported_filter/in_blocks.hpp"
#include "pelnet/tools/imported_filter/streamed.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace pelnet {

/// Takes a filter that was imported with --takes and --gives, and also every model that
/// LoopFilter::create() takes.
inline Result<LoopFilter> create_imported_filter(const Model& model) {
  if (model.tool() != detail::filter::imported_tool) return LoopFilter::create(model);
  return detail::allocating([&]() -> Result<LoopFilter> {
    using namespace detail::filter;
    PELNET_TRY_VALUE(program, detail::make_program(model.data()));
    PELNET_TRY_VALUE(description, DescriptionReader(model.data(), program).read());
    const auto create = description.runs_in_blocks() ? BlockFilter::create : StreamedFilter::create;
    PELNET_TRY_VALUE(filter, create(std::move(program), std::move(description)));
    return LoopFilter(std::move(filter));
  });
}

/// Passes on the error of a model that did not load.
inline Result<LoopFilter> create_imported_filter(const Result<Model>& model) {
  return model ? create_imported_filter(*model) : model.status();
}

}  // namespace pelnet
