using BinlogBus.Tasks.Secrets;

namespace BinlogBus.Tasks.Tests;

public class SecretTests
{
    // The password below in dmctl's form, made with `openssl enc -aes-256-cfb`.
    private const string DmPassword = "a password over one block";
    private const string UnderSampleKey = "ZGVmZ2hpamtsbW5vcHFyc0Dy+GFBxVPMIgzpn8SQ2uL8obkdQ549kvD2";
    private const string UnderFormerKey = "ZGVmZ2hpamtsbW5vcHFyc0AG+cd6g3ZE/BXqGk796z3Goam9iqLBTf9Z";

    private static readonly SecretKey OtherKey = new(new byte[32]);

    [Fact]
    public void A_sealed_file_hides_its_password_and_is_the_same_each_time()
    {
        var yaml = Sample.Source("password: \"hunter2 #'é\"");

        var sealedYaml = SourceFile.Read(yaml, Sample.Key).SealedYaml;

        Assert.DoesNotContain("hunter2", sealedYaml);
        Assert.Equal("hunter2 #'é", SourceFile.Parse(sealedYaml, Sample.Key).Endpoint.Password);
        Assert.Equal(sealedYaml, SourceFile.Read(yaml, Sample.Key).SealedYaml);
        Assert.Contains(
            "same BINLOGBUS_SECRET_KEY", Assert.Throws<ConfigException>(() => SourceFile.Parse(sealedYaml, OtherKey)).Message);
    }

    [Theory]
    [InlineData("binlogbus:v1:AAAA", "damaged")]
    [InlineData("binlogbus:v1:%%", "damaged")]
    [InlineData("binlogbus:v2:AAAA", "newer version")]
    public void A_sealed_value_that_cannot_be_opened_is_refused(string value, string expected) =>
        Assert.Contains(
            expected,
            Assert.Throws<ConfigException>(() => SourceFile.Parse(Sample.Source($"password: '{value}'"), Sample.Key)).Message);

    [Theory]
    [InlineData(UnderSampleKey)]
    [InlineData(UnderFormerKey)]
    public void A_password_from_dmctl_is_decrypted(string encrypted) =>
        Assert.Equal(DmPassword, SourceFile.Parse(Sample.Source($"password: '{encrypted}'"), Sample.Key).Endpoint.Password);

    [Fact]
    public void A_password_from_dmctl_needs_its_key_file()
    {
        using var folder = new Folder();
        var path = folder.Write("source.yaml", Sample.Source($"password: '{UnderSampleKey}'"));
        var keyFile = folder.Write("key", Convert.ToHexString([.. Enumerable.Range(0, 32).Select(i => (byte)i)]) + "\n");
        var withKey = LocalAccess.Beside(path) with { Variable = name => name == "BINLOGBUS_DM_KEY_FILE" ? keyFile : null };

        Assert.Contains("BINLOGBUS_DM_KEY_FILE", Assert.Throws<ConfigException>(() => SourceFile.Load(path, OtherKey)).Message);
        Assert.Equal(DmPassword, SourceFile.Parse(ConfigFile.Check(path, null, withKey).Yaml, OtherKey).Endpoint.Password);
        Assert.Equal(DmPassword, SourceFile.Parse(ConfigFile.Check(path).Yaml, Sample.Key).Endpoint.Password);
    }

    [Theory]
    [InlineData("${NESTED}")]
    [InlineData(UnderSampleKey)]
    public void A_variable_is_taken_as_it_is(string value)
    {
        using var folder = new Folder();
        var path = folder.Write("source.yaml", Sample.Source("password: '${PW}'"));
        var local = LocalAccess.Beside(path) with { Variable = name => name == "PW" ? value : null };

        Assert.Equal(value, SourceFile.Parse(ConfigFile.Check(path, null, local).Yaml, Sample.Key).Endpoint.Password);
        Assert.Contains(
            "PW, which is not set",
            Assert.Throws<ConfigException>(() => ConfigFile.Check(path, null, local with { Variable = _ => null })).Message);
    }

    [Fact]
    public void An_encrypted_password_passes_a_check_without_the_key()
    {
        using var folder = new Folder();
        folder.Write("pw", Sample.Key.Encrypt("hunter2") + "\n");

        var file = ConfigFile.Check(folder.Write("source.yaml", Sample.Source("password-file: pw")));

        Assert.Equal("hunter2", SourceFile.Parse(file.Yaml, Sample.Key).Endpoint.Password);
    }

    [Fact]
    public void Files_are_read_in_from_beside_the_YAML_and_the_TLS_key_is_sealed()
    {
        using var folder = new Folder();
        folder.Write("pw", "hunter2\r\n");
        foreach (var name in (string[])["ca", "cert", "key"]) folder.Write(name, $"-----BEGIN X-----\nbody-of-{name}\n");
        var yaml = Sample.Source(
            "password-file: pw, security: {ssl-ca: ca, ssl-cert: cert, ssl-key: key, cert-allowed-cn: [db]}");

        var sealedYaml = SourceFile.Load(folder.Write("source.yaml", yaml), Sample.Key).SealedYaml;

        var endpoint = SourceFile.Parse(sealedYaml, Sample.Key).Endpoint;
        Assert.Equal("hunter2", endpoint.Password);
        Assert.True(
            endpoint.Tls is
            {
                CaPem: "-----BEGIN X-----\nbody-of-ca\n", KeyPem: "-----BEGIN X-----\nbody-of-key\n", AllowedCommonNames: ["db"],
            });
        Assert.DoesNotContain("body-of-key", sealedYaml);
    }

    [Fact]
    public void Text_from_elsewhere_cannot_read_local_files_or_variables()
    {
        using var folder = new Folder();
        var path = folder.Write("pw", "-----BEGIN X-----");

        foreach (var from in (string[])[$"password-file: '{path}'", "password: '${PATH}'", $"security: {{ssl-ca: '{path}'}}"])
        {
            Assert.Contains(
                "only the binlogbus command reads",
                Assert.Throws<ConfigException>(() => SourceFile.Read(Sample.Source(from), Sample.Key)).Message);
        }
    }

    [Theory]
    [InlineData("password:hunter2")]
    [InlineData("password hunter2")]
    [InlineData("password: *hunter2")]
    [InlineData("password: !hunter2 ")]
    [InlineData("password: [hunter2]")]
    [InlineData("password: \"hunter2")]
    [InlineData("pasword: hunter2")]
    public void A_mistyped_password_line_is_not_echoed(string line) =>
        Assert.DoesNotContain(
            "hunter2", Assert.Throws<ConfigException>(() => SourceFile.Parse(Sample.Source(line), Sample.Key)).Message);
}
