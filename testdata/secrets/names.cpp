// Globals go by their names in the source.
//@ check --secret vault::key --public shown -> secret-leak
//@ check --secret key --public shown -> secret-leak
//@ check --secret Session::token --public shown -> secret-leak
//@ check --secret per_thread --public shown -> secret-leak
//@ check --secret salt --public shown -> verified
//@ check --secret unused -> inconclusive
//@ check --secret fixed -> inconclusive
namespace vault {
int key = 1, salt = 2, digest;
}
struct Session {
    static int token;
};
int Session::token = 3;
thread_local int per_thread = 4;
extern const int fixed = 5;
int unused, shown;

int main() {
    vault::digest = vault::salt * fixed;
    shown = vault::key + Session::token + per_thread;
}
