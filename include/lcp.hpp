// lcp for C++17: owning handles, checked sizes, and lambdas as callbacks. lcp.h says what each call
// does. Licensed under MIT OR Apache-2.0.
//
// A refused call throws lcp::Error; a solve that ran returns its status. What a callback throws ends
// the solve and is thrown again from it, without crossing the library.
#ifndef LCP_HPP
#define LCP_HPP

#if (defined(_MSVC_LANG) ? _MSVC_LANG : __cplusplus) < 201703L
#error "lcp.hpp needs C++17 or later, as with -std=c++17; older C++ can use lcp.h"
#else

#include "lcp.h"

#include <cstddef>
#include <exception>
#include <initializer_list>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace lcp {

class Error : public std::runtime_error {
  public:
    Error(lcp_status status, const std::string &message) : runtime_error(message), status_(status) {}
    lcp_status status() const noexcept { return status_; }

  private:
    lcp_status status_;
};

namespace detail {

inline lcp_status check(lcp_status status) {
    if (status < 0) throw Error(status, lcp_last_error());
    return status;
}

inline void require_size(const char *what, int64_t actual, int64_t wanted) {
    if (actual != wanted)
        throw Error(LCP_ERROR_ARGUMENT,
                    std::string(what) + " is " + std::to_string(actual) + " but must be " + std::to_string(wanted));
}

// An Eigen expression has data() and size() even when its elements are not adjacent.
template <class C> auto is_contiguous(const C &c, int) -> decltype(c.innerStride(), bool()) {
    return (c.innerSize() <= 1 || c.innerStride() == 1) && (c.outerSize() <= 1 || c.outerStride() == c.innerSize());
}
template <class C> bool is_contiguous(const C &, long) { return true; }

} // namespace detail

// Adjacent elements that somebody else owns: a C array, a braced list, or anything with data() and
// size(). An empty one stands for the NULL of lcp.h.
template <class T> class Span {
  public:
    Span() = default;
    template <class P, class = std::enable_if_t<std::is_pointer_v<P> && std::is_convertible_v<P, T *>>>
    Span(P data, int64_t size) : data_(data), size_(data ? size : 0) {}
    template <std::size_t N> Span(T (&array)[N]) : data_(array), size_(N) {}
    template <class U = T, class = std::enable_if_t<std::is_const_v<U>>>
    Span(const std::initializer_list<std::remove_const_t<T>> &list) : Span(list.begin(), int64_t(list.size())) {}
    template <class C, class = std::enable_if_t<std::is_convertible_v<decltype(std::declval<C &>().data()), T *>>>
    Span(C &&container) : data_(container.data()), size_(int64_t(container.size())) {
        if (!detail::is_contiguous(container, 0))
            throw Error(LCP_ERROR_ARGUMENT, "the elements of an array are not adjacent; pass a copy, such as eval()");
    }

    T *data() const noexcept { return size_ ? data_ : nullptr; }
    int64_t size() const noexcept { return size_; }
    bool empty() const noexcept { return size_ == 0; }
    T *begin() const noexcept { return data_; }
    T *end() const noexcept { return data_ + size_; }
    T &operator[](int64_t i) const noexcept { return data_[i]; }

  private:
    T *data_ = nullptr;
    int64_t size_ = 0;
};

using Values = Span<const double>;
using Indices = Span<const int32_t>;
using Indices64 = Span<const int64_t>;

namespace detail {

// Where the innermost solve of this thread keeps what a callback threw.
inline thread_local std::exception_ptr *thrown = nullptr;

template <class Call> lcp_status with_callbacks(Call call) {
    std::exception_ptr caught, *outer = std::exchange(thrown, &caught);
    const lcp_status status = call();
    thrown = outer;
    if (caught) std::rethrow_exception(caught);
    return check(status);
}

template <class F, class... Args> int32_t invoke(void *user, Args &&...args) noexcept {
    if (thrown && *thrown) return 1;
    try {
        F &f = *static_cast<F *>(user);
        if constexpr (std::is_void_v<std::invoke_result_t<F &, Args...>>) {
            f(std::forward<Args>(args)...);
            return 0;
        } else {
            return static_cast<int32_t>(f(std::forward<Args>(args)...));
        }
    } catch (...) {
        if (thrown) *thrown = std::current_exception();
        return 1;
    }
}

// The C side of each kind of callback.
template <class F> struct Thunks {
    static int32_t vector(void *user, int64_t n, const double *x, double *out) noexcept {
        return detail::invoke<F>(user, Values(x, n), Span<double>(out, n));
    }
    static int32_t jacobian(void *user, int64_t n, const double *x, int64_t count, double *values) noexcept {
        return detail::invoke<F>(user, Values(x, n), Span<double>(values, count));
    }
    static int32_t product(void *user, int64_t n, const double *x, const double *v, double *image) noexcept {
        return detail::invoke<F>(user, Values(x, n), Values(v, n), Span<double>(image, n));
    }
    static int32_t progress(void *user, int64_t iteration, double residual) noexcept {
        return detail::invoke<F>(user, iteration, residual);
    }
    static int32_t log(void *user, const char *line) noexcept {
        return detail::invoke<F>(user, std::string_view(line));
    }
    static int32_t sweep(void *user, int64_t done, int64_t n, const double *x, double *omega, double *lambda,
                         double *e, int32_t *direction) noexcept {
        return detail::invoke<F>(user, done, Values(x, n), *omega, *lambda, Span<double>(e, n), *direction);
    }
    static int32_t floor(void *user, int64_t done, int64_t n, const double *x, double *f) noexcept {
        return detail::invoke<F>(user, done, Values(x, n), Span<double>(f, n));
    }
};

// Keeps a callable alive for as long as a handle refers to it.
class Callback {
  public:
    template <class Set, class H, class Fn, class F> void set(Set setter, H *handle, Fn thunk, F f) {
        auto fresh = std::make_shared<F>(std::move(f));
        check(setter(handle, thunk, fresh.get()));
        held_ = std::move(fresh);
    }
    template <class Set, class H> void clear(Set setter, H *handle) {
        check(setter(handle, nullptr, nullptr));
        held_.reset();
    }

  private:
    std::shared_ptr<void> held_;
};

template <class H, void (*Free)(H *)> class Handle {
  public:
    // For the calls of lcp.h. NULL once moved from.
    H *get() const noexcept { return handle_.get(); }

  protected:
    template <class Make, class... Args> explicit Handle(Make make, Args... args) {
        H *made = nullptr;
        check(make(args..., &made));
        handle_.reset(made);
    }

  private:
    struct Deleter {
        void operator()(H *handle) const noexcept { Free(handle); }
    };
    std::unique_ptr<H, Deleter> handle_;
};

template <class I> int64_t count(Span<const I> rows, Span<const I> cols, Values values) {
    require_size("the size of rows", rows.size(), values.size());
    require_size("the size of cols", cols.size(), values.size());
    return values.size();
}

} // namespace detail

class Problem : public detail::Handle<lcp_problem, lcp_problem_free> {
  public:
    explicit Problem(int64_t n) : Handle(lcp_problem_new, n) {}
    Problem(const std::string &matrix_path, const std::string &vectors_path)
        : Handle(lcp_problem_read, matrix_path.c_str(), vectors_path.c_str()) {}

    int64_t size() const noexcept { return lcp_problem_size(get()); }
    void resize(int64_t n) { matrix_set(lcp_problem_resize(get(), n)); }
    void write(const std::string &matrix_path, const std::string &vectors_path) const {
        detail::check(lcp_problem_write(get(), matrix_path.c_str(), vectors_path.c_str()));
    }

    // An array of n columns (or rows), whose size gives the leading dimension.
    void set_dense(Values a, int32_t flags = 0) {
        matrix_set(lcp_problem_set_dense(get(), a.data(), leading(a), flags));
    }
    // An Eigen matrix knows its own order of storage.
    template <class Dense, class = std::enable_if_t<!Dense::IsVectorAtCompileTime>>
    void set_dense(const Dense &m, int32_t flags = 0) {
        set_matrix(m, flags);
    }
    void set_banded(int64_t kl, int64_t ku, Values ab, int32_t flags = 0) {
        matrix_set(lcp_problem_set_banded(get(), kl, ku, ab.data(), size() ? leading(ab) : kl + ku + 1, flags));
    }
    void set_tridiagonal(Values sub, Values diag, Values sup) {
        const int64_t beside = size() > 0 ? size() - 1 : 0;
        matrix_set(lcp_problem_set_tridiagonal(get(), sized("the size of sub", sub, beside),
                                               sized("the size of diag", diag, size()),
                                               sized("the size of sup", sup, beside)));
    }
    void set_csr(Indices starts, Indices cols, Values values, int32_t flags = 0) {
        set_compressed(lcp_problem_set_csr, starts, cols, values, flags);
    }
    void set_csr64(Indices64 starts, Indices64 cols, Values values, int32_t flags = 0) {
        set_compressed(lcp_problem_set_csr64, starts, cols, values, flags);
    }
    void set_csc(Indices starts, Indices rows, Values values, int32_t flags = 0) {
        set_compressed(lcp_problem_set_csc, starts, rows, values, flags);
    }
    void set_csc64(Indices64 starts, Indices64 rows, Values values, int32_t flags = 0) {
        set_compressed(lcp_problem_set_csc64, starts, rows, values, flags);
    }
    // An empty lower stands for upper, which makes M symmetric.
    void set_skyline(Indices starts, Values upper, Values lower = {}, int32_t flags = 0) {
        set_profile(lcp_problem_set_skyline, starts, upper, lower, flags);
    }
    void set_skyline64(Indices64 starts, Values upper, Values lower = {}, int32_t flags = 0) {
        set_profile(lcp_problem_set_skyline64, starts, upper, lower, flags);
    }
    void set_coo(Indices rows, Indices cols, Values values, int32_t flags = 0) {
        matrix_set(triplets(lcp_problem_set_coo, rows, cols, values, flags), values.size());
    }
    void set_coo64(Indices64 rows, Indices64 cols, Values values, int32_t flags = 0) {
        matrix_set(triplets(lcp_problem_set_coo64, rows, cols, values, flags), values.size());
    }

    // Any Eigen matrix, map or block with storage of its own, dense or sparse. The only flags that
    // apply are LCP_SYMMETRIC_LOWER and LCP_SYMMETRIC_UPPER.
    template <class Matrix> void set_matrix(const Matrix &m, int32_t flags = 0) {
        detail::require_size("the number of rows", m.rows(), size());
        detail::require_size("the number of columns", m.cols(), size());
        set_eigen(m, flags, 0);
    }

    void update_values(Values values) {
        if (entries_ < 0)
            throw Error(LCP_ERROR_ARGUMENT, "update_values needs a sparse matrix set through this object");
        detail::check(lcp_problem_update_values(get(), sized("the size of values", values, entries_)));
    }
    void set_q(Values q) { detail::check(lcp_problem_set_q(get(), sized("the size of q", q, size()))); }
    void set_bounds(Values lower, Values upper = {}) {
        detail::check(
            lcp_problem_set_bounds(get(), optional("the size of lower", lower), optional("the size of upper", upper)));
    }
    void set_start(Values x) { detail::check(lcp_problem_set_start(get(), optional("the size of x", x))); }

    void set_coordinates(int32_t dimension, Values xyz) {
        const int64_t nodes = dimension > 0 ? xyz.size() / dimension : 0;
        if (dimension > 0) detail::require_size("the size of xyz modulo dimension", xyz.size() % dimension, 0);
        detail::check(lcp_problem_set_coordinates(get(), nodes, dimension, xyz.data()));
    }
    void set_near_null_space(Values vectors) {
        detail::check(lcp_problem_set_near_null_space(get(), leading(vectors), vectors.data()));
    }

    // No contacts remove friction.
    void set_friction(int32_t dimension, Indices normals, Values mu, int32_t flags = 0) {
        const double *coefficients = sized("the size of mu", mu, normals.size());
        detail::check(lcp_problem_set_friction(get(), normals.size(), dimension, normals.data(), coefficients, flags));
    }
    int64_t contacts() const noexcept { return lcp_problem_contacts(get()); }
    // One for each contact. None remove the limits.
    void set_shear_limits(Values limits) {
        const double *given = limits.empty() ? nullptr : sized("the size of limits", limits, contacts());
        detail::check(lcp_problem_set_shear_limits(get(), given));
    }

    void set_moving_lower(Indices rows, Indices cols, Values values, int32_t flags = 0) {
        detail::check(triplets(lcp_problem_set_moving_lower, rows, cols, values, flags));
    }
    void set_moving_upper(Indices rows, Indices cols, Values values, int32_t flags = 0) {
        detail::check(triplets(lcp_problem_set_moving_upper, rows, cols, values, flags));
    }
    void set_term_bound(Indices rows, Indices cols, Values values, int32_t flags = 0) {
        detail::check(triplets(lcp_problem_set_term_bound, rows, cols, values, flags));
    }

    // Each is called as f(Values x, Span<double> out); nullptr removes it.
    template <class F> void set_term(F f) { set_callback(term_, lcp_problem_set_term, std::move(f)); }
    template <class F> void set_term_derivative(F f) {
        set_callback(derivative_, lcp_problem_set_term_derivative, std::move(f));
    }
    template <class F> void set_projection(F f) { set_callback(projection_, lcp_problem_set_projection, std::move(f)); }
    template <class F> void set_preconditioner(F f) {
        set_callback(preconditioner_, lcp_problem_set_preconditioner, std::move(f));
    }
    template <class F> void set_operator(F f, Values diagonal = {}, int32_t flags = 0) {
        const double *given = optional("the size of diagonal", diagonal);
        const auto set = [&](lcp_problem *problem, lcp_term_fn product, void *user) {
            return lcp_problem_set_operator(problem, product, user, given, flags);
        };
        set_callback(operator_, set, std::move(f));
    }
    // f(Values x, Span<double> values), or nullptr for differences on this pattern.
    template <class F> void set_term_jacobian([[maybe_unused]] F f, Indices rows, Indices cols, int32_t flags = 0) {
        detail::require_size("the size of cols", cols.size(), rows.size());
        const auto set = [&](lcp_problem *problem, lcp_jacobian_fn jacobian, void *user) {
            return lcp_problem_set_term_jacobian(problem, jacobian, user, rows.size(), rows.data(), cols.data(), flags);
        };
        if constexpr (std::is_null_pointer_v<F>) jacobian_.clear(set, get());
        else jacobian_.set(set, get(), lcp_jacobian_fn(detail::Thunks<F>::jacobian), std::move(f));
    }
    // The same for all n * n values.
    template <class F> void set_term_dense_jacobian([[maybe_unused]] F f, int32_t flags = 0) {
        const auto set = [&](lcp_problem *problem, lcp_jacobian_fn jacobian, void *user) {
            return lcp_problem_set_term_dense_jacobian(problem, jacobian, user, flags);
        };
        if constexpr (std::is_null_pointer_v<F>) jacobian_.clear(set, get());
        else jacobian_.set(set, get(), lcp_jacobian_fn(detail::Thunks<F>::jacobian), std::move(f));
    }
    // f(Values x, Values v, Span<double> image)
    template <class F> void set_term_jacobian_product([[maybe_unused]] F f) {
        const auto set = lcp_problem_set_term_jacobian_product;
        if constexpr (std::is_null_pointer_v<F>) product_.clear(set, get());
        else product_.set(set, get(), lcp_product_fn(detail::Thunks<F>::product), std::move(f));
    }

  private:
    static const double *sized(const char *what, Values values, int64_t wanted) {
        detail::require_size(what, values.size(), wanted);
        return values.data();
    }
    const double *optional(const char *what, Values values) const {
        return values.empty() ? nullptr : sized(what, values, size());
    }
    int64_t leading(Values a) const {
        if (size() <= 0) return 0;
        detail::require_size("the size of the array modulo n", a.size() % size(), 0);
        return a.size() / size();
    }
    void matrix_set(lcp_status status, int64_t entries = -1) {
        detail::check(status);
        entries_ = entries;
    }
    template <class Set, class I>
    lcp_status triplets(Set set, Span<const I> rows, Span<const I> cols, Values values, int32_t flags) {
        return set(get(), detail::count(rows, cols, values), rows.data(), cols.data(), values.data(), flags);
    }
    template <class I> void require_starts(Span<const I> starts, Values values, int32_t flags) const {
        detail::require_size("the size of starts", starts.size(), size() + 1);
        if (!starts.empty())
            detail::require_size("the last of the starts", starts[size()], values.size() + (flags & LCP_ONE_BASED));
    }
    template <class Set, class I>
    void set_compressed(Set set, Span<const I> starts, Span<const I> indices, Values values, int32_t flags) {
        detail::require_size("the number of indices", indices.size(), values.size());
        require_starts(starts, values, flags);
        matrix_set(set(get(), starts.data(), indices.data(), values.data(), flags), values.size());
    }
    template <class Set, class I>
    void set_profile(Set set, Span<const I> starts, Values upper, Values lower, int32_t flags) {
        require_starts(starts, upper, flags);
        if (!lower.empty()) detail::require_size("the size of lower", lower.size(), upper.size());
        matrix_set(set(get(), starts.data(), upper.data(), lower.data(), flags));
    }
    template <class Set, class F> void set_callback(detail::Callback &callback, Set set, [[maybe_unused]] F f) {
        if constexpr (std::is_null_pointer_v<F>) callback.clear(set, get());
        else callback.set(set, get(), lcp_term_fn(detail::Thunks<F>::vector), std::move(f));
    }

    template <class Sparse> auto set_eigen(const Sparse &m, int32_t flags, int) -> decltype(m.valuePtr(), void()) {
        const auto *outer = m.outerIndexPtr();
        const auto *lengths = m.innerNonZeroPtr();
        if constexpr (std::is_same_v<decltype(outer), const int32_t *>)
            if (!lengths && outer[0] == 0)
                return set_compressed(Sparse::IsRowMajor ? lcp_problem_set_csr : lcp_problem_set_csc,
                                      Indices(outer, size() + 1), Indices(m.innerIndexPtr(), outer[size()]),
                                      Values(m.valuePtr(), outer[size()]), flags);
        // An uncompressed matrix has gaps between its rows or columns.
        std::vector<int64_t> starts{0}, indices;
        std::vector<double> values;
        for (int64_t k = 0; k < size(); k++) {
            const int64_t first = outer[k], end = lengths ? first + lengths[k] : outer[k + 1];
            indices.insert(indices.end(), m.innerIndexPtr() + first, m.innerIndexPtr() + end);
            values.insert(values.end(), m.valuePtr() + first, m.valuePtr() + end);
            starts.push_back(int64_t(values.size()));
        }
        Sparse::IsRowMajor ? set_csr64(starts, indices, values, flags) : set_csc64(starts, indices, values, flags);
    }
    template <class Dense> void set_eigen(const Dense &m, int32_t flags, long) {
        detail::require_size("the inner stride", m.innerStride(), 1);
        matrix_set(
            lcp_problem_set_dense(get(), m.data(), m.outerStride(), flags | (Dense::IsRowMajor ? LCP_ROW_MAJOR : 0)));
    }

    int64_t entries_ = -1;
    detail::Callback term_, derivative_, projection_, product_, jacobian_, operator_, preconditioner_;
};

class Options : public detail::Handle<lcp_options, lcp_options_free> {
  public:
    Options() : Handle(lcp_options_new) {}

    Options &reset() {
        set(lcp_options_reset);
        progress_ = log_ = sweep_ = floor_ = {};
        return *this;
    }
    Options &set_tolerance(double tolerance) { return set(lcp_options_set_tolerance, tolerance); }
    Options &set_absolute_tolerance(double tolerance) { return set(lcp_options_set_absolute_tolerance, tolerance); }
    Options &set_estimate_error(bool on) { return set(lcp_options_set_estimate_error, int32_t(on)); }
    Options &set_data_precision(double relative) { return set(lcp_options_set_data_precision, relative); }
    Options &set_max_iterations(int64_t limit) { return set(lcp_options_set_max_iterations, limit); }
    Options &set_time_limit(double seconds) { return set(lcp_options_set_time_limit, seconds); }
    Options &set_method(int32_t method) { return set(lcp_options_set_method, method); }
    Options &set_threads(int32_t threads) { return set(lcp_options_set_threads, threads); }
    Options &set_omega(double omega) { return set(lcp_options_set_omega, omega); }
    Options &set_lambda(double lambda) { return set(lcp_options_set_lambda, lambda); }
    Options &set_diagonal(Values e) { return set(lcp_options_set_diagonal, e.size(), e.data()); }
    Options &set_sweep(int32_t sweep) { return set(lcp_options_set_sweep, sweep); }
    Options &set_ordering(int32_t ordering) { return set(lcp_options_set_ordering, ordering); }
    Options &set_blocks(Indices labels) { return set(lcp_options_set_blocks, labels.size(), labels.data()); }
    Options &set_shift(double shift) { return set(lcp_options_set_shift, shift); }
    Options &set_exact_inner(bool exact) { return set(lcp_options_set_exact_inner, int32_t(exact)); }
    Options &set_check_jacobian(bool check) { return set(lcp_options_set_check_jacobian, int32_t(check)); }
    Options &set_floor(Values f) { return set(lcp_options_set_floor, f.size(), f.data()); }
    Options &set_splitting_matrix(int64_t n, Indices rows, Indices cols, Values values, int32_t flags = 0) {
        return set(lcp_options_set_splitting_matrix, n, detail::count(rows, cols, values), rows.data(), cols.data(),
                   values.data(), flags);
    }
    Options &set_operator_constants(double alpha, double beta, double gamma) {
        return set(lcp_options_set_operator_constants, alpha, beta, gamma);
    }

    // A callback returns nothing, or true to stop; nullptr removes it.
    // f(int64_t iteration, double residual)
    template <class F> Options &set_progress([[maybe_unused]] F f) {
        if constexpr (std::is_null_pointer_v<F>) progress_.clear(lcp_options_set_progress, get());
        else progress_.set(lcp_options_set_progress, get(), lcp_progress_fn(detail::Thunks<F>::progress), std::move(f));
        return *this;
    }
    // f(std::string_view line)
    template <class F> Options &set_log([[maybe_unused]] F f) {
        if constexpr (std::is_null_pointer_v<F>) log_.clear(lcp_options_set_log, get());
        else log_.set(lcp_options_set_log, get(), lcp_log_fn(detail::Thunks<F>::log), std::move(f));
        return *this;
    }
    // f(int64_t sweeps_done, Values x, double &omega, double &lambda, Span<double> e, int32_t &sweep)
    template <class F> Options &set_sweep_callback([[maybe_unused]] F f) {
        if constexpr (std::is_null_pointer_v<F>) sweep_.clear(lcp_options_set_sweep_callback, get());
        else sweep_.set(lcp_options_set_sweep_callback, get(), lcp_sweep_fn(detail::Thunks<F>::sweep), std::move(f));
        return *this;
    }
    // f(int64_t steps_done, Values x, Span<double> floor)
    template <class F> Options &set_floor_callback([[maybe_unused]] F f) {
        if constexpr (std::is_null_pointer_v<F>) floor_.clear(lcp_options_set_floor_callback, get());
        else floor_.set(lcp_options_set_floor_callback, get(), lcp_floor_fn(detail::Thunks<F>::floor), std::move(f));
        return *this;
    }

  private:
    template <class Set, class... Args> Options &set(Set setter, Args... args) {
        detail::check(setter(get(), args...));
        return *this;
    }

    detail::Callback progress_, log_, sweep_, floor_;
};

// Its spans are valid until the next solve into it.
class Result : public detail::Handle<lcp_result, lcp_result_free> {
  public:
    Result() : Handle(lcp_result_new) {}

    int64_t size() const noexcept { return lcp_result_size(get()); }
    Values x() const noexcept { return Values(lcp_result_x(get()), size()); }
    Values w() const noexcept { return Values(lcp_result_w(get()), size()); }
    Values certificate() const noexcept { return Values(lcp_result_certificate(get()), size()); }
    Indices contact_states() const noexcept {
        return Indices(lcp_result_contact_states(get()), lcp_result_contacts(get()));
    }
    lcp_status status() const noexcept { return lcp_result_status(get()); }
    double residual() const noexcept { return lcp_result_residual(get()); }
    double backward_error() const noexcept { return lcp_result_backward_error(get()); }
    double error_estimate() const noexcept { return lcp_result_error_estimate(get()); }
    int32_t assurance() const noexcept { return lcp_result_assurance(get()); }
    int64_t iterations() const noexcept { return lcp_result_iterations(get()); }
    int64_t inner_iterations() const noexcept { return lcp_result_inner_iterations(get()); }
    int32_t method() const noexcept { return lcp_result_method(get()); }
    int32_t attempts() const noexcept { return lcp_result_attempts(get()); }
    int32_t attempt_method(int32_t k) const noexcept { return lcp_result_attempt_method(get(), k); }
    const char *attempt_reason(int32_t k) const noexcept { return lcp_result_attempt_reason(get(), k); }
    int32_t warnings() const noexcept { return lcp_result_warnings(get()); }
    const char *warning(int32_t k) const noexcept { return lcp_result_warning(get(), k); }
    int64_t active() const noexcept { return lcp_result_active(get()); }
    int64_t factorizations() const noexcept { return lcp_result_factorizations(get()); }
    int64_t products() const noexcept { return lcp_result_products(get()); }
    double time() const noexcept { return lcp_result_time(get()); }
    std::string summary() const { return lcp_result_summary(get()); }
};

class Analysis : public detail::Handle<lcp_analysis, lcp_analysis_free> {
  public:
    explicit Analysis(Problem &problem, const Options &options = {}) : Handle(lcp_analysis_new), n_(problem.size()) {
        detail::with_callbacks([&] { return lcp_problem_analyze(problem.get(), options.get(), get()); });
    }

    int32_t property(int32_t which) const noexcept { return lcp_analysis_property(get(), which); }
    double omega_limit() const noexcept { return lcp_analysis_omega_limit(get()); }
    double rate() const noexcept { return lcp_analysis_rate(get()); }
    Values weights() const noexcept { return Values(lcp_analysis_weights(get()), n_); }
    std::string summary() const { return lcp_analysis_summary(get()); }

  private:
    int64_t n_;
};

[[nodiscard]] inline lcp_status solve(Problem &problem, Result &result) {
    return detail::with_callbacks([&] { return lcp_solve(problem.get(), nullptr, result.get()); });
}
[[nodiscard]] inline lcp_status solve(Problem &problem, const Options &options, Result &result) {
    return detail::with_callbacks([&] { return lcp_solve(problem.get(), options.get(), result.get()); });
}
// As many problems as there are statuses. They share a matrix, or bounds, if only one is given.
[[nodiscard]] inline lcp_status solve_batch(int64_t n, Values m, Values q, Values lower, Values upper, Span<double> x,
                                            Span<int32_t> statuses, int32_t flags = 0,
                                            const Options *options = nullptr) {
    const int64_t count = statuses.size(), bounds = lower.empty() ? upper.size() : lower.size();
    const auto holds = [](int64_t size, int64_t parts, int64_t each) {
        return parts > 0 ? size % parts == 0 && size / parts == each : size == 0;
    };
    const bool is_shared = holds(m.size(), n, n);
    if (!holds(q.size(), count, n) || x.size() != q.size() || !(is_shared || holds(m.size(), q.size(), n)) ||
        !(bounds == 0 || bounds == n || bounds == q.size()) || !(upper.empty() || upper.size() == bounds))
        throw Error(LCP_ERROR_ARGUMENT, "solve_batch: the sizes of the arrays do not fit n and the statuses");
    return detail::with_callbacks([&] {
        return lcp_solve_batch(count, n, m.data(), is_shared ? 0 : n * n, q.data(), lower.data(), upper.data(),
                               bounds == n ? 0 : n, x.data(), statuses.data(), flags,
                               options ? options->get() : nullptr);
    });
}
[[nodiscard]] inline lcp_status solve_psor(Problem &problem, const Options &options, Result &result) {
    return detail::with_callbacks([&] { return lcp_solve_psor(problem.get(), options.get(), result.get()); });
}
[[nodiscard]] inline lcp_status solve_direct(Problem &problem, const Options &options, Result &result) {
    return detail::with_callbacks([&] { return lcp_solve_direct(problem.get(), options.get(), result.get()); });
}

} // namespace lcp

#endif // C++17
#endif // LCP_HPP
