// A library of the extension. It is packed below runtimes/, where the host finds it only through the plan.
public static class Greetings
{
    public static string For(string name) => $"Hello, {name}!";
}
